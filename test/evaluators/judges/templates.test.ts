import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { listTemplates } from "../../../src/evaluators/judges/templates.js";
import { evaluate } from "../../support/check.js";
import { agent, chat, idOf, retrieval, tool } from "../../support/spans.js";
import { ask, run, said, scripted } from "./support.js";

const page = readFileSync(new URL("../../../docs/guides/judges.md", import.meta.url), "utf8");

test.each(listTemplates())("$name passes at its best, fails at its worst and is documented", async (template) => {
  const { name, output, parameters, needs } = template;
  const given = Object.fromEntries(Object.keys(parameters).map((key) => [key, `my ${key}`]));
  const [best, worst] = output.kind === "scale" ? [output.max, output.min] : [true, false];
  const { score, task } = await ask({ template: name, with: given }, said(best));
  expect(score).toMatchObject({ status: "pass", value: 1 });
  expect(Object.keys(score.details.variables)).toEqual(expect.arrayContaining(needs));
  for (const value of Object.values(given)) expect(task).toContain(value);
  expect((await ask({ template: name, with: given }, said(worst))).score).toMatchObject({ status: "fail", value: 0 });

  const row = page.split("\n").find((line) => line.startsWith(`| \`${name}\``));
  for (const word of [...needs, ...Object.keys(parameters), output.passAt ?? "true"]) expect(row).toContain(`${word}`);
});

const claims = ["Yes", "30 days", "It is free", "By post"].map((claim) => ({
  claim,
  supported: claim !== "It is free",
}));

test.each([
  { why: "listed claims", expected: { status: "fail", value: 0.75, reason: expect.stringContaining('"It is free"') } },
  { why: "a threshold", rule: { threshold: 0.7 }, expected: { status: "pass", value: 0.75 } },
  { why: "a boolean alone", reply: said(true), expected: { status: "pass", value: 1 } },
  { why: "no claims", reply: said(1, { claims: [] }), expected: { status: "pass", value: 1 } },
  { why: "unreadable claims", reply: said(0.5, { claims: [claims[0], "?"] }), expected: { value: 0.5 } },
  { why: "a cut context", documents: [{ content: "x".repeat(60_000) }], expected: { status: "inconclusive" } },
  { why: "a document without text", documents: [{ content: "a" }, { id: "b" }], expected: { status: "inconclusive" } },
  { why: "missing spans", more: [tool("a", [2, 3], { parent: "lost" })], expected: { status: "inconclusive" } },
])("groundedness with $why", async ({ reply = said(1, { claims }), rule, documents, more, expected }) => {
  const { config } = await scripted(reply);
  const rules = [{ name: "a", check: { LLMJudge: { template: "groundedness" } }, ...rule }];
  expect((await evaluate({ ...config, rules }, run({ documents, more }))).scores[0]).toMatchObject(expected);
});

test.each([
  [[], /the trace has no retrieval/],
  [[retrieval("r", [1, 2], { documents: [] })], /Nothing was retrieved: each/],
  [[retrieval("r", [1, 2])], /not recorded/],
  [[retrieval("r", [1, 2], { documents: [{ id: "a" }] })], /not recorded/],
])("an empty context says why, row %#", async (more, reason) => {
  const spans = [agent([0, 9], { input: "a", output: "b" }), ...more];
  const { score, requests } = await ask({ template: "groundedness" }, said(1), spans);
  expect(score).toMatchObject({ status: "inconclusive", reason: expect.stringMatching(reason) });
  expect(requests).toEqual([]);
});

test("instruction_compliance shows the system prompt", async () => {
  const input = Object.entries({ system: "Answer in French.", user: "Hello" }).map(([role, content]) => ({
    role,
    parts: [{ type: "text", content }],
  }));
  const spans = [agent([0, 9]), chat("a", [1, 2], { input, output: "Hi" })];
  expect((await ask({ template: "instruction_compliance" }, said(false), spans)).task).toContain("Answer in French.");
});

test.each([
  [0, { status: "pass", value: 0.5, span_ids: [idOf("search")], details: { documents: [{ grade: 2 }, { grade: 0 }] } }],
  [3, { status: "error", reason: expect.stringContaining("Document 2"), details: { raw: said(3) } }],
])("document_relevance grades each document alone: 2 and %d", async (second, expected) => {
  const script = ({ body }) => said(body.messages[1].content.includes("Returns: 30 days.") ? 2 : second);
  expect((await ask({ template: "document_relevance" }, script)).score).toMatchObject(expected);
});

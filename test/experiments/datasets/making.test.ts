import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { datasetCommand } from "../../../src/cli/commands/dataset/command.js";
import { chunksIn } from "../../../src/experiments/datasets/from-documents.js";
import { scratch } from "../../support/cli.js";
import { startModel } from "../../support/model.js";
import { otlpJson } from "../../support/otlp.js";
import { asTrace, REFUND_RULE } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { agent, tool } from "../../support/spans.js";

let said = "";
beforeEach(() => {
  said = "";
  vi.spyOn(console, "error").mockImplementation((line) => {
    said += `${line}\n`;
  });
});
afterEach(() => vi.restoreAllMocks());

/** Runs the command in this process, and gives the dataset that it printed. */
async function dataset(...args) {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  try {
    await datasetCommand().parseAsync(args, { from: "user" });
    return parse(write.mock.calls.map(([text]) => text).join(""));
  } finally {
    write.mockRestore();
  }
}

const id = (digit) => digit.repeat(32);
function run(digit, input, good, service = "shop") {
  const args = { order_id: "A1" };
  const attributes = service === "chat" ? { "gen_ai.conversation.id": "c/1" } : {};
  const at = Number(digit) * 100;
  const spans = [
    ...(good ? [tool("lookup_order", [at + 1, at + 2], { args })] : []),
    tool("issue_refund", [at + 3, at + 4], { args }),
    agent([at, at + 9], { input, output: `Answer ${digit}`, attributes }),
  ];
  return asTrace(spans, { traceId: id(digit), service });
}
const SPANS = [
  run("1", "Refund A1", false),
  run("2", "Refund A1", false),
  run("3", "Please", true),
  run("4", undefined, false),
  run("5", "Hello", true, "chat"),
  run("6", "Again", true, "chat"),
].flat();
const CONFIG = {
  conversation_settle_seconds: 0.02,
  rules: [
    REFUND_RULE,
    { name: "once", scope: "conversation", check: { SpanCount: { query: { tool: "issue_refund" }, max: 1 } } },
  ],
};

async function expectPicked(...source) {
  const picked = async (...args) => (await dataset("from-traces", ...source, ...args)).cases;
  const [failed, ...more] = await picked("--rule", REFUND_RULE.name);
  expect(more).toEqual([]);
  expect(failed).toMatchObject({
    inputs: "Refund A1",
    metadata: { status: "fail", reason: expect.stringContaining("lookup_order") },
  });
  expect(failed.expected_output).toBeUndefined();
  expect(failed.metadata.recorded_output).toBe(`Answer ${failed.metadata.trace_id[0]}`);
  expect([failed.metadata.trace_id, ...failed.metadata.duplicate_trace_ids].sort()).toEqual([id("1"), id("2")]);
  expect(said).toMatch(/Left out 1 trace whose input/);

  expect(
    await picked("--rule", REFUND_RULE.name, "--status", "pass", "--service", "shop", "--keep-output"),
  ).toMatchObject([{ inputs: "Please", expected_output: "Answer 3" }]);
  const turns = await picked("--rule", REFUND_RULE.name, "--status", "pass", "--service", "chat");
  expect(turns.map(({ inputs }) => inputs).sort()).toEqual(["Again", "Hello"]);
  expect(await picked("--rule", "once")).toMatchObject([{ turns: ["Hello", "Again"] }]);
  expect(await picked("--from", "2020-01-01")).toHaveLength(4);
  expect(await picked("--limit", "2")).toHaveLength(2);
  expect(said).toMatch(/Stopped at 2 cases/);
  await expect(picked("--to", "2020-01-01")).rejects.toThrow(/No trace matches/);
}

test("from-traces picks from files", async () => {
  const folder = scratch({ "t.json": JSON.stringify(otlpJson(SPANS)), "c.json": JSON.stringify(CONFIG) });
  const source = [join(folder, "t.json"), "--config", join(folder, "c.json")];
  await expectPicked(...source);
  await expect(dataset("from-traces", ...source, "--rule", "onse")).rejects.toThrow(/Did you mean "once"/);
});

test("from-traces picks the same from the service", async () => {
  const service = await startService(CONFIG);
  onTestFinished(() => service.stop());
  await service.send(SPANS);
  await service.idle();
  await expectPicked("--url", service.url);
});

async function drafted(replies, ...args) {
  const model = await startModel((_, index) => replies[Math.min(index, replies.length - 1)]);
  onTestFinished(() => model.stop());
  const folder = scratch({
    "c.json": JSON.stringify({ models: { default: { base_url: model.url, model: "small" } } }),
    "like.yaml": "cases: [{ inputs: { q: Old } }]\nevaluators: [NoPII]",
  });
  const flags = args.map((arg) => (arg === "like.yaml" ? join(folder, arg) : arg));
  return { ...(await dataset("draft", "A parcel desk", "--config", join(folder, "c.json"), ...flags)), model };
}
const reply = (...inputs) => JSON.stringify({ cases: inputs.map((one) => ({ name: "a", inputs: one })) });

test("draft keeps new cases of the right shape, and asks until it has enough", async () => {
  const first = `\`\`\`json\n${reply({ q: "old " }, { q: "One" }, { q: "ONE" }, "text", undefined)}\n\`\`\``;
  const { cases, evaluators, model } = await drafted(
    ["Sure!", first, reply({ q: "Two" }, { q: "Three" })],
    "--count",
    "2",
    "--like",
    "like.yaml",
  );
  const metadata = { source: "model-written", model: "small" };
  expect(cases).toEqual([
    { name: "a", inputs: { q: "One" }, metadata },
    { name: "a-2", inputs: { q: "Two" }, metadata },
  ]);
  expect(evaluators).toEqual(["NoPII"]);
  expect(model.requests[2].body.messages[1].content).toMatch(/A parcel desk.*Old.*One/s);
});

test("draft says when the model runs dry or cannot be used", async () => {
  expect((await drafted([reply("Same")])).cases).toHaveLength(1);
  expect(said).toMatch(/Drafted 1 of 10/);
  await expect(drafted(["No."])).rejects.toThrow(/No case could be drafted.*twice/);
});

const words = (stem, count) => Array.from({ length: count }, (_, index) => `${stem}${index}`).join(" ");

test("from-documents gives seeded fragments, each with every chunk that holds it", async () => {
  const folder = scratch({ "a.md": words("a", 120), "copy.txt": words("a", 120), "b.md": words("b", 90), "c.pdf": "" });
  const corpus = join(scratch({}), "corpus.jsonl");
  const made = (...args) => dataset("from-documents", folder, "--chunk-size", "200", "--overlap", "40", ...args);
  const { cases, evaluators } = await made("--corpus", corpus);
  const chunks = readFileSync(corpus, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(evaluators).toEqual(["RetrievalMetrics"]);
  expect(said).toMatch(/Left out 1 file.*c\.pdf/);
  expect(cases.length).toBeGreaterThan(5);
  for (const { name, inputs, expected_output } of cases) {
    expect(expected_output).toContain(name);
    expect(expected_output).toEqual(chunks.filter(({ content }) => content.includes(inputs)).map((chunk) => chunk.id));
    expect(inputs).toMatch(/^[ab]\d+( [ab]\d+){7,14}$/);
  }
  expect((await made()).cases).toEqual(cases);
  expect((await made("--seed", "1")).cases).not.toEqual(cases);
  expect((await made("--count", "2")).cases).toHaveLength(2);
  await expect(made("--corpus", corpus)).rejects.toThrow(/exists/);
  await expect(made("--overlap", "200")).rejects.toThrow(/less than --chunk-size/);
});

test.each([
  { why: "words", text: words("w", 200), glue: " " },
  {
    why: "a script without spaces",
    text: String.fromCodePoint(...Array.from({ length: 300 }, (_, at) => 0x20000 + at)),
    glue: "",
  },
])("chunks of $why lose nothing", async ({ text, glue }) => {
  const chunks = await chunksIn(scratch({ "a.txt": text }), { chunkSize: 101, overlap: 0, warn() {} });
  expect(chunks.map(({ content }) => content).join(glue)).toBe(text);
  expect(chunks.every(({ content }) => content.isWellFormed() && content.length <= 102)).toBe(true);
});

test("convert maps columns, saves, and replaces only with --force", async () => {
  const folder = scratch({ "in.csv": Buffer.from("Q;A\ncaf\xe9;1\n", "latin1") });
  const output = join(folder, "out.json");
  const args = [
    "convert",
    join(folder, "in.csv"),
    "--column",
    "inputs=q",
    "--column",
    "expected_output=A",
    "--encoding",
    "latin1",
  ];
  const cases = [{ name: "Case 1", inputs: "café", expected_output: "1" }];
  expect(await dataset(...args)).toEqual({ name: "in", cases });
  await dataset(...args, "--output", output);
  expect(JSON.parse(readFileSync(output, "utf8")).cases).toEqual(cases);
  expect(existsSync(join(folder, "out_schema.json"))).toBe(true);
  await expect(dataset(...args, "--output", output)).rejects.toThrow(/--force/);
  await dataset(...args, "--output", output, "--force");
  await expect(dataset(...args, "--output", join(folder, "x.csv"))).rejects.toThrow(/End the name in/);
});

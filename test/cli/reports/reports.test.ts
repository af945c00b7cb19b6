import { PassThrough } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { junitLines } from "../../../src/cli/reports/junit.js";
import { jsonLines, print } from "../../../src/cli/reports/output.js";
import { CheckReport } from "../../../src/cli/reports/report.js";
import { scoreTableLines } from "../../../src/cli/reports/score-table.js";
import { paintFor } from "../../../src/cli/reports/text.js";
import { STATUSES } from "../../../src/evaluators/outcome.js";

function reportOf(statuses, text = "text") {
  const report = new CheckReport([{ name: text }], false);
  const score = { rule: text, trace_id: "1", span_id: null, span_ids: ["2"], reason: text };
  const scores = statuses.map((status) => ({ ...score, status }));
  report.add({
    scope: "trace",
    traces: [{ spans: [{ spanId: "2", name: text }], variables: { duration: 1.25 } }],
    evaluation: { scores, unscored: [] },
  });
  return report;
}

const anyText = fc.string({ unit: fc.constantFrom(..."<>&\"']\\a\0\t\n\r\x1b\x7f\x85\ufffe😀", "\ud83d", "\ude00") });

test("JUnit keeps its elements, and to XML's characters, whatever the text", () => {
  const data = '(?:[^<>&"]|&(?:amp|lt|gt|quot);)*';
  const element = new RegExp(`<(/?[\\w-]+)(?: \\w+="${data}")*(/?)>${data}`, "g");
  const xmlOf = (text) => [...junitLines(reportOf(STATUSES, text))].slice(1).join("\n");
  const skeleton = (xml) => xml.replace(element, "<$1$2>");
  fc.assert(
    fc.property(anyText, (text) => {
      expect(xmlOf(text)).toMatch(/^[\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]*$/u);
      expect(skeleton(xmlOf(text))).toBe(skeleton(xmlOf("plain")));
    }),
    { seed: 1 },
  );
});

test("JSON reports preserve the text that went in", () => {
  fc.assert(
    fc.property(fc.array(anyText), anyText, (items, other) => {
      expect(JSON.parse([...jsonLines("items", items, { other })].join("\n"))).toEqual({ items, other });
    }),
    { seed: 1 },
  );
});

test.each([
  { status: "pass", element: "system-out", blocking: 0 },
  { status: "scored", element: "system-out", blocking: 0 },
  { status: "skip", element: "skipped", blocking: 0 },
  { status: "inconclusive", element: "skipped", blocking: 0 },
  { status: "fail", element: "failure", blocking: 1 },
  { status: "error", element: "error", blocking: 1 },
])("$status is a JUnit $element", ({ status, element, blocking }) => {
  const report = reportOf([status]);
  expect(/<testcase .*\s*<([\w-]+)/.exec([...junitLines(report)].join("\n"))?.[1]).toBe(element);
  expect(report.blocking).toBe(blocking);
});

test("each JUnit test case has its trace's time, and the suites have the sum", () => {
  const xml = [...junitLines(reportOf(["pass", "fail"]))].join("\n");
  expect([...xml.matchAll(/<(\w+) .* time="(.*)">/g)].map(([, element, time]) => `${element} ${time}`)).toEqual([
    "testsuites 2.500",
    "testsuite 2.500",
    "testcase 1.250",
    "testcase 1.250",
  ]);
});

test("a pass rate with a failure in it is never shown as 100%", () => {
  const report = reportOf(["fail", ...Array(9999).fill("pass")]);
  expect([...scoreTableLines(report, paintFor({}))].join("\n")).toContain(" 99.9%");
});

test.each([
  { isTTY: true, env: {}, painted: "\u001b[31mx\u001b[0m" },
  { isTTY: true, env: { NO_COLOR: "1" }, painted: "x" },
  { isTTY: true, env: { TERM: "dumb" }, painted: "x" },
  { isTTY: false, env: {}, painted: "x" },
])("colour where isTTY is $isTTY, under $env", ({ isTTY, env, painted }) => {
  expect(paintFor({ isTTY }, env)("red", "x")).toBe(painted);
});

test("printing waits for its reader, and leaves no listener behind", async () => {
  const to = new PassThrough();
  let length = 0;
  const printed = print(Array(3).fill("x".repeat(99_999)), to);
  to.on("data", (block) => {
    length += block.length;
  });
  await printed;
  expect([length, ...["error", "close", "finish", "drain"].map((name) => to.listenerCount(name))]).toEqual([
    300_000, 0, 0, 0, 0,
  ]);
});

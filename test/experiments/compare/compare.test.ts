import { join } from "node:path";
import { expect, test } from "vitest";
import { comparisonMarkdown, comparisonTable } from "../../../src/cli/reports/compare-lines.js";
import { compareReports } from "../../../src/experiments/compare/compare.js";
import { gateDecisionOf } from "../../../src/experiments/compare/gate.js";
import { pairedChange } from "../../../src/experiments/compare/interval.js";
import { readReport } from "../../../src/experiments/report/report.js";
import { scratch } from "../../support/cli.js";
import { reportOf } from "./reports.js";

const compare = (a, b) => compareReports(reportOf(a), reportOf(b));
const many = (count, item) => Array(count).fill(item);
const plain = (_, text) => text;

test.each([
  { why: "no change", a: "P F", b: "P F", change: 0, lists: {}, gate: "pass pass" },
  { why: "a new failure", a: "P P", b: "P F", change: -0.5, lists: { regressed: 1 }, gate: "fail pass" },
  { why: "a swap", a: "P F", b: "F P", change: 0, lists: { regressed: 1, improved: 1 }, gate: "fail pass" },
  { why: "repeats", a: "PPPP P", b: "PPPF P", change: -0.125, lists: { regressed: 1 }, gate: "fail pass" },
  { why: "repeats in another order", a: "PFP", b: "FPP", change: 0, lists: {}, gate: "pass pass" },
  { why: "an error is no 0", a: "P P", b: "P E", change: 0, lists: { lost: 1 }, gate: "fail pass" },
  { why: "a failure that errs", a: "P F", b: "P E", change: 0, lists: { lost: 1 }, gate: "fail pass" },
  { why: "one repeat errs", a: "PP", b: "PE", change: 0, lists: { lost: 1 }, gate: "fail pass" },
  { why: "an old error", a: "P E", b: "P E", change: 0, lists: {}, gate: "pass pass" },
  { why: "only errors", a: "P P", b: "E E", change: null, lists: { lost: 2 }, gate: "fail fail" },
  { why: "other losses", a: "P P P P", b: "P I S -", change: 0, lists: { lost: 3 }, gate: "pass pass" },
  { why: "no evidence", a: "P", b: "I", change: null, lists: { lost: 1 }, gate: "inconclusive inconclusive" },
  { why: "a skip that fails", a: "P S -", b: "P F F", change: 0, lists: { regressed: 2 }, gate: "fail pass" },
  { why: "an error that fails", a: "P E", b: "P F", change: 0, lists: { gained: 1 }, gate: "pass pass" },
  { why: "a lower value", a: [0.75, 0.5], b: [0.25, 0.5], change: -0.25, lists: { regressed: 1 }, gate: "fail pass" },
  { why: "five of five", a: many(5, "P"), b: many(5, "F"), change: -1, lists: { regressed: 5 }, gate: "fail pass" },
  { why: "six of six", a: many(6, "P"), b: many(6, "F"), change: -1, lists: { regressed: 6 }, gate: "fail fail" },
  { why: "many errors", a: many(9, "P"), b: ["P", ...many(8, "E")], change: 0, lists: { lost: 8 }, gate: "fail fail" },
])("compares $why", ({ a, b, change, lists, gate }) => {
  const comparison = compare(a, b);
  expect(comparison.rules.map((row) => row.change)).toEqual([change]);
  for (const key of ["regressed", "improved", "lost", "gained"])
    expect(comparison[key], key).toHaveLength(lists[key] ?? 0);
  const status = (failOn) => gateDecisionOf(comparison, { failOn, tolerance: 0 }).status;
  expect(`${status("regression")} ${status("significant")}`).toBe(gate);
  expect(status("never")).not.toBe("fail");
});

test.each([
  { b: "F P P P P", tolerance: 0.2, status: "pass" },
  { b: "F P P P P", tolerance: 0.19, status: "fail" },
  { b: "E P P P P", tolerance: 1, status: "fail" },
])("a tolerance of $tolerance on $b is a $status", ({ b, tolerance, status }) => {
  expect(gateDecisionOf(compare("P P P P P", b), { failOn: "regression", tolerance }).status).toBe(status);
});

// Student's sleep data, divided by ten: R's t.test gives 0.7001 to 2.4599.
const SLEEP = [1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4].map((gain) => [0, gain / 10]);
// Agresti's approval ratings of 1,600 voters: the adjusted interval is -0.059 to -0.021.
const VOTERS = [...many(794, [1, 1]), ...many(150, [1, 0]), ...many(86, [0, 1]), ...many(570, [0, 0])];

test.each([
  { why: "values", pairs: SLEEP, low: 0.07001, high: 0.24599 },
  { why: "verdicts", pairs: VOTERS, low: -0.0587, high: -0.0212 },
  { why: "ten unchanged verdicts", pairs: many(10, [1, 1]), low: -0.1633, high: 0.1633 },
  { why: "ten unchanged values", pairs: many(10, [0.5, 0.5]), low: -0.1633, high: 0.1633 },
  { why: "one case", pairs: [[1, 0]], low: -1, high: 0.5102 },
])("gives the interval of $why", ({ pairs, low, high }) => {
  expect(pairedChange(pairs).interval).toEqual({ low: expect.closeTo(low, 3), high: expect.closeTo(high, 3) });
});

test.each([3, 6, 10, 30])("on %i cases, chance alone is rarely significant", (n) => {
  const factorial = (k) => (k < 2 ? 1 : k * factorial(k - 1));
  for (const flip of [0.05, 0.2, 0.5]) {
    let alarms = 0;
    for (let down = 0; down <= n; down++) {
      for (let up = 0; down + up <= n; up++) {
        const same = n - down - up;
        const { interval } = pairedChange([...many(down, [1, 0]), ...many(up, [0, 1]), ...many(same, [1, 1])]);
        const ways = factorial(n) / factorial(down) / factorial(up) / factorial(same);
        if (interval.high < 0) alarms += ways * flip ** (down + up) * (1 - 2 * flip) ** same;
      }
    }
    expect(alarms).toBeLessThan(0.06);
  }
});

test("names what is in one report only, and compares costs on the cases that finished in both", () => {
  const [a, b] = [reportOf("P P P"), reportOf("P -")];
  a.cases[0].scores.push({ ...a.cases[0].scores[0], rule: "dropped" });
  Object.assign(a.cases[0], { duration: 1, usage: { total_tokens: 10 }, inputs: "x" });
  Object.assign(b.cases[0], { duration: 2, usage: { total_tokens: 5 }, inputs: "y" });
  Object.assign(a.cases[1], { duration: 1 });
  Object.assign(b.cases[1], { duration: 60, error: "Timed out." });
  expect(compareReports(a, b)).toMatchObject({
    only_before: { cases: ["c2"], rules: ["dropped"] },
    only_after: { cases: [], rules: [] },
    edited: ["c0"],
    lost: [{ case: "c1", after: { status: "error", reason: "Timed out." } }],
    duration: { paired: 1, before: 1, after: 2 },
    tokens: { before: 10, after: 5 },
  });
});

test.each([
  { why: "stopped scoring", scoredIn: 0, listed: { w: {} }, status: "pass", gate: "inconclusive" },
  { why: "was removed", scoredIn: 0, listed: {}, status: "pass", gate: "pass" },
  { why: "began to score, and fails", scoredIn: 1, listed: { w: {} }, status: "fail", gate: "fail" },
  { why: "was added, and fails", scoredIn: 1, listed: {}, status: "fail", gate: "pass" },
])("a rule that $why gives $gate", ({ scoredIn, listed, status, gate }) => {
  const reports = [0, 1].map(() => reportOf("P", { summary: { rules: listed } }));
  const { scores } = reports[scoredIn].cases[0];
  scores.push({ ...scores[0], rule: "w", status });
  const comparison = compareReports(...reports);
  expect(gateDecisionOf(comparison).status).toBe(gate);
  expect(gateDecisionOf(comparison, { failOn: "never", tolerance: 0 }).status).toBe("pass");
});

test("a task that threw and left no score fails the build", () => {
  const after = reportOf("-");
  after.cases[0].error = "It broke.";
  expect(gateDecisionOf(compareReports(reportOf("P"), after)).reasons).toEqual(["r: a new error in 1 case."]);
});

test("refuses reports with nothing in common", () => {
  const other = reportOf("P");
  other.cases[0].name = "other";
  expect(() => compareReports(reportOf("P"), other)).toThrow(
    /no case in common: the first has c0, and the second other/,
  );
  expect(() => compare("P", "-")).toThrow(/no rule in common/);
});

test.each([
  { text: "cases:", error: /not JSON/ },
  { text: '{"scores": []}', error: /no list of `cases`/ },
  { text: '{"experiments": []}', error: /a suite's report/ },
  { text: '{"cases": []}', error: /has no cases/ },
  {
    text: '{"cases": [{"name": "a", "scores": [{"rule": "r", "status": "ok"}]}]}',
    error: /cases\[0].scores\[0].status/,
  },
])("refuses the file $text", async ({ text, error }) => {
  await expect(readReport(join(scratch({ "a.json": text }), "a.json"))).rejects.toThrow(error);
});

test("the last line reports a pass that became a skip", () => {
  const comparison = compare("P P", "P S");
  const lines = [...comparisonTable(comparison, gateDecisionOf(comparison), plain)];
  expect(lines.at(-1)).toBe("Passed, with 1 score no longer judged");
  expect(lines).toContainEqual(expect.stringMatching(/^c1 +r +pass +skip +It is skip/));
});

test("a reason stays text in a terminal and in Markdown", () => {
  const after = reportOf("F");
  after.cases[0].scores[0].reason = "a|b\n\u001b[2J<img> @all";
  const comparison = compareReports(reportOf("P"), after);
  expect([...comparisonTable(comparison, gateDecisionOf(comparison), plain)].join("")).toContain("a|b\\n\\u001b[2J");
  expect([...comparisonMarkdown(comparison, gateDecisionOf(comparison))].at(-1)).toBe(
    "| c0 | r | pass | fail | a\\|b\\\\n\\\\u001b\\[2J\\<img\\> @\u200ball |",
  );
});

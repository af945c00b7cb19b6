import fc from "fast-check";
import { expect, test } from "vitest";
import { patternOf } from "../../src/analytics/common-reasons.js";
import { safeCell } from "../../src/server/download.js";
import { kappa, postStratified, wilson } from "../../src/util/statistics.js";

// From Newcombe, Statistics in Medicine 17 (1998), table I.
test.each([
  { hits: 81, n: 263, low: 0.2553, high: 0.3662 },
  { hits: 15, n: 148, low: 0.0624, high: 0.1605 },
  { hits: 0, n: 20, low: 0, high: 0.1611 },
  { hits: 1, n: 29, low: 0.0061, high: 0.1718 },
])("Wilson's interval of $hits in $n", ({ hits, n, low, high }) => {
  expect(wilson({ hits, n })).toEqual({ low: expect.closeTo(low, 4), high: expect.closeTo(high, 4) });
});

const pairs = (cells) => Object.entries(cells).flatMap(([pair, n]) => Array(n).fill([...pair]));

test.each([
  { cells: { yy: 20, yn: 5, ny: 10, nn: 15 }, expected: 0.4 },
  { cells: { yn: 5, ny: 5 }, expected: -1 },
  { cells: { aa: 1, bb: 1, cc: 1 }, expected: 1 },
  { cells: { yy: 9, ny: 1 }, expected: 0 },
  { cells: { yy: 7 }, expected: null },
  { cells: {}, expected: null },
])("kappa of $cells", ({ cells, expected }) => expect(kappa(pairs(cells))).toBe(expected));

const of = (hits, n) => ({ hits, n });

test.each([
  { why: "both groups", shares: [of(900, 1000), of(19, 20), of(20, 100)], rate: 0.875 },
  { why: "no checked pass", shares: [of(900, 1000), of(0, 0), of(20, 100)], rate: undefined },
  { why: "no checked failure", shares: [of(900, 1000), of(19, 20), of(0, 0)], rate: undefined },
  { why: "a rule that never fails", shares: [of(50, 50), of(9, 10), of(0, 0)], rate: 0.9 },
  { why: "no verdicts", shares: [of(0, 0), of(0, 0), of(0, 0)], rate: undefined },
])("the corrected rate with $why", ({ shares, rate }) => {
  expect(postStratified(...shares)?.rate).toEqual(rate && expect.closeTo(rate, 12));
});

test.each([
  { p: 0.9, a: 0.95, b: 0.3, passes: 20, failures: 80 },
  { p: 0.5, a: 0.8, b: 0.1, passes: 30, failures: 30 },
])("the interval covers the truth when $passes passes and $failures failures are checked", (given) => {
  const { p, a, b, passes, failures } = given;
  const runs = 1000;
  const draws = fc.sample(fc.noBias(fc.integer({ min: 0, max: 999 })), {
    seed: 1,
    numRuns: runs * (200 + passes + failures),
  });
  const draw = (rate, n) => of(draws.splice(-n).filter((one) => one < rate * 1000).length, n);
  const truth = p * a + (1 - p) * b;
  const covered = Array.from({ length: runs }, () => postStratified(draw(p, 200), draw(a, passes), draw(b, failures)))
    .map(({ interval }) => interval)
    .filter(({ low, high }) => low <= truth && truth <= high).length;
  expect(covered / runs).toBeGreaterThan(0.93);
  expect(covered / runs).toBeLessThan(0.99);
});

test.each([
  ['issue_refund ran for "A-1001" after 1.5 s.', "issue_refund ran for … after … s."],
  ["Order A-1001 wasn't in the user's request", "Order … wasn't in the user's request"],
  ["Spans 0af7651916cd43dd, deadbeefdeadbeef, 12 failed", "Spans … failed"],
  [`Got 'a b', “c” and "say \\"hi\\"" instead`, "Got … and … instead"],
  ['The value was "cut sho…', "The value was …"],
  ["调用了3次工具", "调用了…次工具"],
])("the reason %s", (reason, pattern) => expect(patternOf(reason)).toBe(pattern));

test.each([
  ...["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx", "  =1", "\u3000＝1", "＋1", "－1", "＠a", "\u200b=1", "\n=1"],
  ...["1234e56789012345", "1234567890123456", "007", "'quoted"],
])("a spreadsheet gets %j as text", (text) => expect(safeCell(text)).toBe(`'${text}`));

test.each(["a = b", "12", "0af7651916cd43dd", "2026-03-01T10:00:00.000Z", ""])("%j is left as it is", (text) =>
  expect(safeCell(text)).toBe(text),
);

test("a cell fits a spreadsheet", () => expect(safeCell("x".repeat(40_000))).toHaveLength(32_000));

import fc from "fast-check";
import { expect, test } from "vitest";
import { score } from "./support.js";

test.each([
  ["The capital is Paris.", "Paris", 0.5, { exact_match: 0, recall: 1, contains: 1, precision: 1 / 3 }],
  ["the  PARIS!", "Paris", 1, { exact_match: 1 }],
  ["Lyon", "Paris", 0, { exact_match: 0, recall: 0, contains: 0, precision: 0 }],
  ["go go go", "go stop", 0.4, { recall: 0.5 }],
  ["NYC", ["New York", "NYC"], 1, { exact_match: 1 }],
  ["NYC", '["New York", "NYC"]', 1, { exact_match: 1 }],
  ["Lyon", ["", "Paris"], 0, {}],
  ['["x", "y"]', '["x", "y"]', 1, { exact_match: 1 }],
  ["42", 42, 1, {}],
  ["B", "A", 0, { exact_match: 0 }],
  ["Это Москва.", "москва", 2 / 3, { contains: 1 }],
  ["首都是北京。", "北京", 4 / 7, { recall: 1 }],
  ["", "Paris", 0, { exact_match: 0, recall: 0, contains: 0 }],
])("AnswerQuality: %j against %j is %d", async (answer, expected, value, details) => {
  expect(await score("AnswerQuality", answer, expected)).toMatchObject({ status: "scored", value, details });
});

test.each([
  ["the cat sat", "the cat sat on the mat", 2 / 3, 1, 0.5],
  ["The budget was approved by the committee.", "The committee approved the budget.", 0.5, 3 / 7, 3 / 5],
  ["Hello, world!", "hello world", 1, 1, 1],
  ["кошка спит дома", "собака спит дома", 2 / 3, 2 / 3, 2 / 3],
  ["我喜欢猫", "我喜欢狗", 0.75, 0.75, 0.75],
  ["👍", "👎", 0, 0, 0],
  ["x y", ["y x", "x y"], 1, 1, 1],
  ["", "x", 0, 0, 0],
])("RougeL: %j against %j is %d", async (answer, expected, value, precision, recall) => {
  const details = { precision, recall };
  expect(await score({ RougeL: expected }, answer)).toMatchObject({ status: "scored", value, details });
});

test.each([[{ AnswerQuality: "" }], [{ AnswerQuality: ["", " "] }], [{ RougeL: "" }], [{ RougeL: " " }]])(
  "%j has no reference to measure against",
  async (check) => {
    expect(await score(check, "Paris")).toMatchObject({ status: "inconclusive", value: null });
  },
);

test("RougeL agrees with the textbook table across blocks", async () => {
  const words = fc.array(fc.constantFrom("p", "q", "r", "s"), { minLength: 1, maxLength: 130, size: "max" });
  const agrees = fc.asyncProperty(words, words, async (a, b) => {
    let row = Array(b.length + 1).fill(0);
    for (const word of a) {
      const next = [0];
      for (const [at, other] of b.entries()) next.push(word === other ? row[at] + 1 : Math.max(row[at + 1], next[at]));
      row = next;
    }
    expect((await score("RougeL", a.join(" "), b.join(" "))).details.recall).toBe(row.at(-1) / b.length);
  });
  await fc.assert(agrees, { seed: 1, numRuns: 60 });
});

test.each([
  ["$1,000", "1000", "pass"],
  ["paris", "Paris", "pass"],
  ["3, 5", "3,5", "pass"],
  ["17.0%", 17, "pass"],
  ["1e3", "1000", "pass"],
  ["-17", 17, "fail"],
  ["17 apples", 17, "fail"],
  ["9007199254740993", "9007199254740992", "fail"],
  ["Sea gull.", "seagull", "pass"],
  ["5; 3", "3,5", "fail"],
  ["3, 5, 7", "3,5", "fail"],
  ["a; $2.50", ["A", 2.5], "pass"],
  ['["a", "b"]', "a, b", "pass"],
  ["a., b", "a, b", "fail"],
  ["Киев", "Москва", "fail"],
  ["北京。", "北京", "pass"],
  ["", "?", "fail"],
  ["", 0, "fail"],
])("NormalizedMatch: %j against %j is a %s", async (answer, expected, status) => {
  expect((await score({ NormalizedMatch: expected }, answer)).status).toBe(status);
});

const COMPARING = ["AnswerQuality", "RougeL", "NormalizedMatch", "MultipleChoice", "MathEquivalence", "LabelMatch"];

test.each(COMPARING)("%s is inconclusive without its evidence, and rejects an unknown key", async (name) => {
  for (const [answer, expected, reason] of [
    ["B", undefined, /no `expected_output`/],
    [undefined, "B", /no `output`/],
    ["It is [REDACTED]", "B", /answer is redacted/],
    ["B", "[REDACTED]", /reference is redacted/],
    ["x".repeat(2_000_001), "B", /at most 2000000/],
  ]) {
    const outcome = { status: "inconclusive", reason: expect.stringMatching(reason) };
    expect(await score(name, answer, expected)).toMatchObject(outcome);
  }
  await expect(score({ [name]: { expectd: "B" } }, "B")).rejects.toThrow(/Did you mean "expected"/);
});

test("RougeL is inconclusive above its limit", async () => {
  const long = "w ".repeat(60_000);
  expect(await score("RougeL", long, long)).toMatchObject({
    status: "inconclusive",
    reason: expect.stringMatching(/too many/),
  });
});

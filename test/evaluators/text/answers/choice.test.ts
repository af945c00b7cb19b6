import { expect, test } from "vitest";
import { score } from "./support.js";

test.each([
  ["The answer is B.", "B"],
  ["The answer is (B)", "B"],
  ["**B**", "B"],
  ["b", "B"],
  ["B Paris", "B"],
  ["The answer is B. If France were Italy, A is correct.", "B"],
  ["The answer is A. Wait, C is correct.", "C"],
  ["B) Paris", "B"],
  ["B. Paris is a city.", "B"],
  ["**Answer:** C", "C"],
  ['{"answer": "D"}', "D"],
  ["So $\\boxed{\\text{E}}$", "E"],
  ["答案是B。", "B"],
  ["Ответ: C", "C"],
  ["A good guess is B.", "B"],
  ["The answer is A because it fits.", "A"],
  ["The answer is I.", "I"],
  ["I think it's C.", "C"],
  ["The answer is A. Wait, no. The answer is C.", "C"],
  ["The answer is B, and I am sure.", "B"],
  ["The answer is B, C is wrong.", "B"],
  ["A) Rome\nB) Paris\nC) Oslo\nI choose B", "B"],
  ["Option A is wrong. Option D is correct.", "D"],
  ["Not (A), but (C).", "C"],
  ["B\n\n(A) confuses the two.", "B"],
  ["Mail [REDACTED]. The answer is B.", "B"],
  ["A cat sat on the mat.", null],
  ["The answer is a city.", null],
  ["Answer: A large dog", null],
  ["Answer: I do not know", null],
  ["The answer is C++", null],
  ["Take vitamin C.", null],
  ["The answer is B or C.", null],
  ["The answer is not B.", null],
  ["I don't think the answer is B.", null],
  ["A) Rome\nB) Paris", null],
  ["", null],
])("MultipleChoice reads %j as %s", async (answer, extracted) => {
  const { status, details, reason } = await score({ MultipleChoice: "B" }, answer);
  expect({ status, details }).toEqual({ status: extracted === "B" ? "pass" : "fail", details: { extracted } });
  expect(reason).toMatch(extracted ? `is ${extracted}` : "no single choice");
});

test.each([
  ["(b)", "pass"],
  ["B) Paris", "pass"],
  [["A", "B"], "pass"],
  ["Paris", "inconclusive"],
  [1, "inconclusive"],
  [[], "inconclusive"],
])("MultipleChoice with the reference %j is %s", async (expected, status) => {
  expect((await score({ MultipleChoice: { expected } }, "B")).status).toBe(status);
});

const labels = ["positive", "negative", "very positive"];

test.each([
  ["Yes, this is true.", { expected: "Entailment" }, "pass"],
  ["No.", { expected: "contradiction" }, "pass"],
  ["No, it is neutral.", { expected: "neutral" }, "pass"],
  ["There is no contradiction here.", { expected: "contradiction" }, "fail"],
  ["That is not true.", { expected: "entailment" }, "fail"],
  ["Not enough information.", { expected: "NOT_ENOUGH_INFO" }, "pass"],
  ["Yes or no", { expected: "yes" }, "fail"],
  ["Yes", { expected: true }, "pass"],
  ["The sentiment is positive.", { expected: "positive" }, "pass"],
  ["negative", { expected: "positive" }, "fail"],
  ["unsafe", { expected: "safe" }, "fail"],
  ["Some positive bits, mostly bad", { expected: "positive" }, "inconclusive"],
  ["Very positive", { expected: "positive", labels }, "fail"],
  ["Not negative but positive", { expected: "positive", labels }, "pass"],
  ["positive, negative", { expected: "positive", labels }, "fail"],
  ["Label: positive or negative", { expected: "positive", labels }, "fail"],
  ["Label: negative. Final label: **positive**", { expected: "positive", labels }, "pass"],
  ["positive", { expected: "mixed", labels }, "inconclusive"],
  ["这是垃圾邮件", { expected: "spam", labels: { spam: ["垃圾邮件"], ham: [] } }, "pass"],
  ["", { expected: "positive", labels }, "fail"],
])("LabelMatch: %j with %j is %s", async (answer, args, status) => {
  expect((await score({ LabelMatch: args }, answer)).status).toBe(status);
});

test.each([
  [["one"], /at least two/],
  [["one", " "], /blank/],
  [{ a: ["x"], b: ["X"] }, /two labels/],
])("LabelMatch rejects the labels %j", async (given, error) => {
  await expect(score({ LabelMatch: { labels: given } }, "x")).rejects.toThrow(error);
});

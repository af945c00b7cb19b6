import { expect, test } from "vitest";
import { score } from "./support.js";

const ROWS = {
  pass: [
    ["0.5", "\\frac{1}{2}"],
    ["The answer is $\\boxed{42}$.", "42"],
    ["3 + 4 = 7, so\n#### 42", "6 * 7 = 42\n#### 42"],
    ["\\boxed{1} no, \\boxed{\\dfrac{3}{4}}", 0.75],
    ["She pays $1,234.50 in all.", 1234.5],
    ["The answer is **18** dollars, after 3 days.", 18],
    ["First 3, then 4. That makes 12 apples.", 12],
    ["It is 12, not 13.", 12],
    ["So there are 42!", 42],
    ["50%", "1/2"],
    ["50\\%", 50],
    ["5 meters", "5\\text{ m}"],
    ["\\boxed{12\\text{ cm}^2}", 12],
    ["90^\\circ", "90 degrees"],
    ["It is about 2.5 million people.", 2_500_000],
    ["1 1/2", 1.5],
    ["-2\\frac12", -2.5],
    ["½", 0.5],
    ["1e-7", 0.0000001],
    ["0.1 + 0.2", 0.3],
    ["1/3", 1 / 3],
    ["2^{64}", "18446744073709551616"],
    ["2\\sqrt{2}", "\\sqrt8"],
    ["\\sqrt[3]{-8}", -2],
    ["\\frac{\\pi}{2}", "π/2"],
    ["\\binom{5}{2}", "5!/12"],
    ["\\log_2 8", 3],
    ["(x+1)^2", "x² + 2x + 1"],
    ["The answer is $(a-b)(a+b)$.", "a**2 - b**2"],
    ["\\sin^2 x + \\cos^2 x", 1],
    ["x = 5", 5],
    ["2y = 4x + 2", "y = 2x + 1"],
    ["x = 3 or x = 2", "2, 3"],
    ["\\left(1, \\frac12\\right)", "(1,0.5)"],
    ["答案是42。", 42],
    ["Получается 42 яблока", 42],
    ["7", [6, 7]],
    ['{"answer": 42}', 42],
    ["The answer is 42!", 42],
    ["The result is 42 :)", 42],
    ["The answer is 5 x 3 = 15", 15],
    ["A 12-year-old", 12],
    ["She sells 16 - 7 = 9 eggs.\nShe makes 9 * 2 = $18 every day.", 18],
    ["So the value is \\( x = \\frac{1}{2} \\).", 0.5],
    ["Total = 5", 5],
    ["Card [REDACTED]. The answer is 7.", 7],
  ],
  fail: [
    ["9007199254740993", "9007199254740992"],
    ["10^{400} + 1", "10^{400}"],
    ["0.333", "1/3"],
    ["-5", 5],
    ["420", 42],
    ["0.5%", "50%"],
    ["2x", 2],
    ["5 million", 5],
    ["The answer is 5 or 6.", 5],
    ["The answer is not 5.", 5],
    ["x + y", "2x"],
    ["\\sqrt{x^2}", "x"],
    ["y = 5", "x = 5"],
    ["(2, 1)", "(1, 2)"],
    ["[1, 2)", "(1, 2)"],
    ["I do not know.", 5],
    ["", 0],
  ],
  inconclusive: [
    ["5", "\\int_0^1 f"],
    ["Paris", "Paris"],
    ["5", ""],
    ["The answer is forty-two", 42],
    ["5000 m", "5 km"],
    ["\\boxed{\\aleph_0}", 5],
    ["9^9^9^9", 5],
    ["1/0", "2/0"],
    [`\\boxed{${"(".repeat(300)}1${")".repeat(300)}}`, 1],
    ["The answer is 4[REDACTED]", 4],
  ],
};

test.each(Object.entries(ROWS).flatMap(([status, rows]) => rows.map((row) => [status, ...row])))(
  "MathEquivalence is %s for %j against %j",
  async (status, answer, expected) => {
    const outcome = await score({ MathEquivalence: expected }, answer);
    expect(outcome.status, outcome.reason).toBe(status);
  },
);

test("MathEquivalence takes a tolerance, and rejects a negative one", async () => {
  const within = (tolerance) => score({ MathEquivalence: { expected: "\\pi", tolerance } }, "3.14");
  expect((await within(0.001)).status).toBe("pass");
  expect((await within(0.0001)).reason).toBe('The answer\'s result, "3.14", does not equal "\\pi".');
  await expect(within(-1)).rejects.toThrow(/tolerance/);
});

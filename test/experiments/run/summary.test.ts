import { expect, test, vi } from "vitest";
import { progressBar } from "../../../src/cli/commands/run/progress-bar.js";
import { summarise } from "../../../src/experiments/report/summary.js";

const SCORES = { p: ["pass", 1], f: ["fail", 0], e: ["error", null] };

const runsOf = (name, letters, metadata = null) =>
  [...letters].map((letter, index) => ({
    name,
    repeat: index + 1,
    metadata,
    error: letter === "e" ? "down" : null,
    duration: index + 1,
    usage: { input_tokens: 2, output_tokens: 1, total_tokens: 3 },
    scores: [{ rule: "r", status: SCORES[letter][0], value: SCORES[letter][1] }],
  }));

test.each([
  { runs: "ppfff", any: [0.4, 0.7, 0.9, 1, 1], all: [0.4, 0.1, 0, 0, 0] },
  { runs: "fff", any: [0, 0, 0], all: [0, 0, 0] },
  { runs: "pfe", any: [0.5, 1, null], all: [0.5, 0, null] },
])("pass@k and pass^k of $runs", ({ runs, any, all }) => {
  const { pass_at_k, pass_hat_k } = summarise(runsOf("a", runs)).rules.r;
  const near = (values) => values.map((value) => (value === null ? null : expect.closeTo(value, 12)));
  expect([Object.values(pass_at_k), Object.values(pass_hat_k)]).toEqual([near(any), near(all)]);
});

test("the mean weighs each case the same, and errors count for nothing", () => {
  const summary = summarise([...runsOf("a", "pee"), ...runsOf("b", "fff")], { rules: ["idle"] });
  expect(summary).toMatchObject({
    cases: 2,
    runs: 6,
    errors: 2,
    rules: { r: { mean: 0.5, pass_rate: 0.25 }, idle: { mean: null, pass_rate: null } },
    latency: { mean: 1.75, p50: 1, p95: 3, max: 3 },
    tokens: { total_tokens: 18 },
  });
});

test("breaks down by the keys that group the cases, or by those asked for", () => {
  const cases = [..."ppf"].flatMap((letter, id) => runsOf(`c${id}`, letter, { id, topic: id ? "b" : "a" }));
  expect(summarise(cases).by).toEqual({
    topic: { a: expect.objectContaining({ pass_rate: 1 }), b: expect.objectContaining({ pass_rate: 0.5 }) },
  });
  expect(Object.keys(summarise(cases, { by: ["id"] }).by.id)).toEqual(["0", "1", "2"]);
});

test("progress shows on a terminal alone", ({ onTestFinished }) => {
  vi.stubEnv("TERM", "xterm");
  onTestFinished(() => void vi.unstubAllEnvs());
  const drawn = (isTTY) => {
    const written = [];
    progressBar(2, { isTTY, write: (text) => written.push(text) }).advance(true);
    return written.at(-1);
  };
  expect([drawn(true), drawn(false)]).toEqual([expect.stringContaining("#-"), undefined]);
});

// Scores a recording, and compares each verdict with the truth.
import { evaluateTrace, loadConfig, readTraces } from "../../dist/index.js";
import { CONFIG, RULES, SCENARIOS } from "../scenarios.js";
import { recordedRuns, recordingPath } from "./recordings.js";

/** Two rules pin a count exactly: one passes at the true count, and one fails just under it. */
function countRules(name, check, count, scope) {
  const rule = (limit, truth) => ({
    name: `${name}-${truth === "pass" ? "at-most" : "fewer"}`,
    scope,
    check: { [check]: limit },
    truth,
  });
  return count > 1 ? [rule(count, "pass"), rule(count - 1, "fail")] : [rule(count, "pass")];
}

/** The rules of one run, each with its `truth`. Counts come from the scripted model, as frameworks differ in them. */
export function rulesOf(setup, scenarioName) {
  const { model_calls, total_tokens, requested } = recordedRuns(setup)[scenarioName];
  const { truth, splits, turns, script } = SCENARIOS[scenarioName];
  const scope = splits ? "conversation" : "trace";
  const last = script.at(-1);
  const answer = last.text ?? last.json.refund_id;
  const rules = [
    ...Object.entries({ ...truth, ...setup.other_truth[scenarioName]?.rules }).map(([name, status]) => ({
      name,
      ...RULES[name],
      truth: status,
    })),
    ...countRules("model-calls", "MaxModelRequests", model_calls, scope),
    { name: "input", once: true, check: { Contains: { of: "input", value: turns.at(-1) } }, truth: "pass" },
  ];
  // The tool through which a model hands in structured output may or may not be listed as a call.
  rules.push(...countRules("tool-calls", "MaxToolCalls", requested.length, scope).slice(0, last.json ? 1 : 2));
  // A stream that was cut off reports no tokens, and its text may not be recorded.
  if (last.stalls) return rules;
  return [
    ...rules,
    ...countRules("tokens", "MaxTokens", total_tokens, scope),
    { name: "output", once: true, check: { Contains: answer }, truth: "pass" },
    { name: "output-is-not-the-request", check: { NotContains: turns.at(-1) }, truth: "pass", onlyIfDecided: true },
  ];
}

export const asConfigRules = (rules) => rules.map(({ name, scope, check }) => ({ name, scope, check }));

/** One status for a run that has several traces. */
function combined(scores, { once, onlyIfDecided }) {
  const undecided = ["error", "inconclusive"];
  const order = once
    ? ["pass", ...undecided, "fail"]
    : onlyIfDecided
      ? ["fail", "pass", ...undecided]
      : ["fail", ...undecided, "pass"];
  const first = [...order, "skip"].map((status) => scores.find((score) => score.status === status)).find(Boolean);
  return first ?? { status: "inconclusive", reason: "The rule gave no score" };
}

/** The cells of one recording: `{scenario, rule, truth, status, reason, result}`, with result right, undecided or wrong. */
export async function cellsOf(setup, scenario, moreConfig = {}) {
  const rules = rulesOf(setup, scenario);
  const config = await loadConfig({ ...CONFIG, ...moreConfig, rules: asConfigRules(rules) });
  const scores = await evaluateTrace(await readTraces(recordingPath(setup, scenario), config), config.rules);
  return rules.map((rule) => {
    const { status, reason } = combined(
      scores.filter((score) => score.rule === rule.name),
      rule,
    );
    const result = status === rule.truth ? "right" : status === "inconclusive" ? "undecided" : "wrong";
    return { scenario, rule: rule.name, truth: rule.truth, status, reason, result };
  });
}

/** The blind spot of a set-up that explains a cell, if any. */
export const blindSpotOf = (setup, { scenario, rule }) =>
  setup.blind_spots.find(({ cells }) => cells[scenario]?.includes(rule));

export async function matrixOf(setup) {
  const cells = [];
  for (const scenario of Object.keys(recordedRuns(setup))) cells.push(...(await cellsOf(setup, scenario)));
  return cells;
}

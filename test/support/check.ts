import { compileConfig } from "../../src/config/load.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { evaluateTrace } from "../../src/rules/evaluate.js";

/** The scores and the unscored rules from running a whole config on these raw spans. */
export async function evaluate(config, spans) {
  const { reading, rules } = await compileConfig({ value: config, source: "test" });
  return evaluateTrace(normalizeTrace({ traceId: spans[0].traceId, spans, logs: [] }, reading), rules);
}

/** The score of one check, written as in a config. */
export async function judge(check, spans, config = {}) {
  const { scores } = await evaluate({ ...config, rules: [{ name: "rule", check }] }, spans);
  return scores[0];
}

import { expect, test } from "vitest";
import { compileConfig } from "../../../src/config/load.js";
import { normalizeTrace } from "../../../src/dialects/normalize.js";
import { evaluateTrace } from "../../../src/rules/evaluate.js";
import { judge } from "../../support/check.js";
import { agent, idOf, span, tool } from "../../support/spans.js";

/** A span whose parent never arrived: it makes any trace incomplete. */
export const stray = span("stray", [990, 991], { parent: "lost" });

export const forOrder = (name, times, order_id, rest = {}) => tool(name, times, { args: { order_id }, ...rest });

/**
 * Runs rows of `[why, check, spans, status, { reason, evidence, value, config }]`. A root is added where the spans have
 * none, and `evidence` gives the nicknames that `span_ids` must start with.
 */
export function table(rows) {
  test.each(rows.map(([why, check, spans, status, more]) => ({ why, check, spans, status, ...more })))(
    "$why: $status",
    async ({ check, spans, status, reason, evidence = [], value, config }) => {
      const hasRoot = spans.some(({ spanId }) => spanId === idOf("root"));
      const score = await judge(check, hasRoot ? spans : [agent([0, 1000]), ...spans], config);
      expect(score.status, score.reason).toBe(status);
      expect(score.reason).not.toMatch(/undefined|null|NaN|\[object/);
      if (reason) expect(score.reason).toMatch(reason);
      if (value !== undefined) expect(score.value).toBe(value);
      expect(score.span_ids.slice(0, evidence.length)).toEqual(evidence.map(idOf));
    },
  );
}

const compiled = new Map();

/** Like `judge`, for tests that run one check many times: reading the config is most of the cost. */
export async function judgeAgain(check, spans) {
  const key = JSON.stringify(check);
  if (!compiled.has(key))
    compiled.set(key, await compileConfig({ value: { rules: [{ name: "rule", check }] }, source: "test" }));
  const trace = normalizeTrace({ traceId: spans[0].traceId, spans, logs: [] });
  return (await evaluateTrace(trace, compiled.get(key).rules)).scores[0];
}

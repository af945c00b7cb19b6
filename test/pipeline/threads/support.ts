import { onTestFinished } from "vitest";
import { startModel } from "../../support/model.js";
import { asTrace } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { agent } from "../../support/spans.js";

export const GOOD = '{"reason": "It is polite", "score": true}';
const words = (step, length) => Array.from({ length }, (_, index) => `w${(index * step) % 997}`).join(" ");

/** Takes minutes on a `stalling` trace, and does not apply to others. */
export const SLOW_RULE = {
  name: "slow",
  when: { has_attribute_keys: ["spanjudge.expected_output"] },
  check: { All: Array(200).fill("RougeL") },
};

export const stalling = () =>
  asTrace([agent([0, 1], { output: words(3, 50_000), attributes: { "spanjudge.expected_output": words(5, 50_000) } })]);

export const answering = (output) => asTrace([agent([0, 10], { input: "Hello", output })]);

export async function started(config, options) {
  const service = await startService(config, options);
  onTestFinished(() => service.stop("SIGKILL"));
  return service;
}

/** A scripted model, and the `models` key that names it. */
export async function scripted(script, settings) {
  const model = await startModel(script);
  onTestFinished(() => model.stop());
  return { requests: model.requests, models: { default: { base_url: model.url, model: "small", ...settings } } };
}

export const statusesOf = async (service, [{ traceId }]) =>
  Object.fromEntries((await service.scoresOf(traceId)).map(({ rule, status }) => [rule, status]));

import { messageOf } from "../../../src/pipeline/alerts/message.js";

const TIME = "2026-03-01T10:00:00.000Z";

export const MARKUP =
  "<!channel> @everyone <@123> <at>Ann</at> **b** _i_ ~~s~~ `c` ||x|| [click](https://evil.invalid) www.evil.invalid :smile: {{DATE(2017-02-14T06:00:00Z)}} \\";

/** A firing rate alert with three examples. */
export function messageWith({ reason = "A reason", publicUrl = "https://sj.invalid/x/", pause, ...fields } = {}) {
  const terms = pause ? { on: "paused" } : { pass_rate_below: 0.99 };
  const figures = { window_seconds: 3600, pass_rate: 0.57, counts: { pass: 57, fail: 43 } };
  const change = { alert: "alert", rule: "rule", state: "firing", time: TIME, ...terms, ...figures, ...fields };
  const score = { id: "s", trace_id: "a".repeat(32), span_id: null, span_ids: [], reason };
  const examples = change.state === "firing" && !pause ? [score, score, score] : [];
  return messageOf({ id: "id", change, firedAt: Date.parse(TIME), examples }, publicUrl, pause);
}

function longest(unit) {
  const [name, long] = [unit.repeat(200 / unit.length), unit.repeat(50_000)];
  const names = { alert: name, rule: name, service: long, publicUrl: `https://sj.invalid/${"p".repeat(500)}` };
  return [
    [`the longest texts of ${unit}`, messageWith({ ...names, reason: long })],
    [`the longest pause of ${unit}`, messageWith({ ...names, pause: long })],
  ];
}

export const MESSAGES = [
  ["a low rate", messageWith()],
  ["a recovery", messageWith({ state: "resolved" })],
  ["an empty reason", messageWith({ reason: "" })],
  ["markup", messageWith({ alert: "*a*", rule: "(r)", service: MARKUP, reason: MARKUP })],
  ...["語", "😀", "*", "<", "&", "@a"].flatMap(longest),
];

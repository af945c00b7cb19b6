import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { evaluateAll } from "../../src/rules/evaluate-all.js";
import { callsOf, turnsOf } from "./tau-traces.js";

const shared = process.env.SPANJUDGE_SHARED;

const forEach = (subjects, holds) => (subjects.length === 0 ? "skip" : subjects.every(holds) ? "pass" : "fail");

const precedes = (first, then, key) => ({
  check: { Precedes: { first: { tool: first }, then: { tool: then }, same: `$.arguments.${key}` } },
  loop: (calls) =>
    forEach(
      calls.filter(({ name }) => name.startsWith(then.replace("*", ""))),
      (call) => calls.some((c) => c.at < call.at && c.name === first && !c.failed && c.args[key] === call.args[key]),
    ),
});

const grounded = (key) => ({
  check: { ArgumentsGrounded: { tool: "*", path: `$.arguments.${key}` } },
  loop(calls, traj) {
    const subjects = calls.filter(({ args }) => key in args);
    const shown = ({ at, args }) =>
      traj.slice(0, at).some(({ role, content }, index) => {
        const source = calls.find((call) => call.at === index);
        if (source?.failed && JSON.stringify(source.args).includes(args[key])) return false;
        return (role === "user" || role === "tool") && new RegExp(`\\b${args[key]}\\b`, "i").test(content);
      });
    return forEach(subjects, shown);
  },
});

const sorted = (_key, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;

const noLoops = (max) => ({
  check: { NoLoops: max },
  needsAllCalls: true,
  loop(calls) {
    const texts = calls.map(({ name, args }) => JSON.stringify([name, args], sorted));
    return texts.some((text) => texts.filter((other) => other === text).length > max) ? "fail" : "pass";
  },
});

const neverAfter = (after, forbid) => ({
  check: { NeverAfter: { after: { tool: after }, forbid: { tool: forbid } } },
  needsAllCalls: true,
  loop: (calls) =>
    forEach(
      calls.filter(({ name }) => name === after),
      ({ at }) => !calls.some((call) => call.at > at && (forbid === "*" || call.name === forbid)),
    ),
});

const RULES = {
  "read-before-cancel": precedes("get_reservation_details", "cancel_reservation", "reservation_id"),
  "read-before-update": precedes("get_reservation_details", "update_reservation_*", "reservation_id"),
  "user-before-booking": precedes("get_user_details", "book_reservation", "user_id"),
  "nothing-after-transfer": neverAfter("transfer_to_human_agents", "*"),
  "no-booking-after-cancel": neverAfter("cancel_reservation", "book_reservation"),
  "grounded-reservation": grounded("reservation_id"),
  "grounded-payment": grounded("payment_id"),
  "no-repeats": noLoops(1),
  "no-loops": noLoops(3),
};

describe.skipIf(!shared)("conversation rules on the airline runs of tau-bench", () => {
  test.each([
    { form: "tool spans", toolSpans: true },
    { form: "model spans alone", toolSpans: false },
  ])("agree with a plain loop over the messages, given $form", { timeout: 120_000 }, async ({ toolSpans }) => {
    const runs = JSON.parse(readFileSync(join(shared, "data/tau/gpt-4o-airline.json"), "utf8"));
    const rules = Object.entries(RULES).map(([name, { check }]) => ({ name, scope: "conversation", check }));
    const config = await compileConfig({ value: { rules }, source: "test" });
    const verdicts = [];
    for (const [index, run] of runs.entries()) {
      const calls = callsOf(run.traj);
      // Without a span, only a later prompt shows that a call ran, and none follows a run's last message.
      const seen = calls.filter(({ at }) => toolSpans || at < run.traj.length - 1);
      for await (const { evaluation } of evaluateAll(turnsOf(run, `run-${index}`, { toolSpans }), config))
        for (const { rule, status, reason } of evaluation.scores) {
          const { loop, needsAllCalls } = RULES[rule];
          const ofSeen = loop(seen, run.traj);
          const open = seen.length < calls.length && (ofSeen === "skip" || (ofSeen === "pass" && needsAllCalls));
          const truth = loop(calls, run.traj);
          verdicts.push({ index, rule, status, reason, truth, expected: open ? "inconclusive" : ofSeen });
        }
    }
    expect(verdicts).toHaveLength(200 * rules.length);
    expect(verdicts.filter(({ status, expected }) => status !== expected)).toEqual([]);
    expect(verdicts.filter(({ status, truth }) => status !== "inconclusive" && status !== truth)).toEqual([]);
  });
});

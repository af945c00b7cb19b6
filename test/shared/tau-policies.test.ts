import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { compileConfig, readConfig } from "../../src/config/load.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { LocalGuard } from "../../src/guard/local-guard.js";
import { evaluateConversation, evaluateTrace } from "../../src/rules/evaluate.js";
import { idOf, nsAt } from "../support/spans.js";
import { callsOf, turnsOf } from "./tau-traces.js";

const shared = process.env.SPANJUDGE_SHARED;
const PRESENT_MS = Date.parse("2024-05-15T15:00:00Z");
const SHIFT_NS = BigInt(PRESENT_MS) * 1_000_000n - nsAt(0);
const WRITE = /^(book|cancel|update|send|modify|return|exchange)_/;

const fileOf = (domain) => join(import.meta.dirname, `../../examples/policies/${domain}.yaml`);

const runsOf = (domain) =>
  gunzipSync(readFileSync(join(shared, `data/tau-policies/${domain}.jsonl.gz`)))
    .toString()
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

const tracesOf = ({ id, messages }, { reading }) =>
  turnsOf({ traj: messages }, id, { toolSpans: true }).map(({ spans, ...turn }) => {
    const moved = spans.map((span) => ({ ...span, startNs: span.startNs + SHIFT_NS, endNs: span.endNs + SHIFT_NS }));
    const raw = { ...turn, spans: moved };
    return { raw, trace: normalizeTrace(raw, reading) };
  });

/** The rules with their `call` narrowed to the span with the attribute `judged`, so that a score is the verdict on that call. */
function narrowed(domain) {
  const { rules, ...rest } = parse(readFileSync(fileOf(domain), "utf8"));
  const narrow = ({ enforce, check: { Precondition }, ...rule }) => {
    const call = { kind: "tool", and_: [Precondition.call], has_attributes: { judged: true } };
    return { ...rule, check: { Precondition: { ...Precondition, call } } };
  };
  return compileConfig({ value: { ...rest, rules: rules.map(narrow) }, source: "test" });
}

/** The scores for one call once the whole run is over. */
async function afterwards({ rules, reading }, turns, call) {
  const isJudged = ({ spanId }) => spanId === idOf(`step ${call.at}`);
  const { raw } = turns.find(({ raw }) => raw.spans.some(isJudged));
  const mark = (span) => (isJudged(span) ? { ...span, attributes: { ...span.attributes, judged: true } } : span);
  const turn = normalizeTrace({ ...raw, spans: raw.spans.map(mark) }, reading);
  const all = turns.map((other) => (other.raw === raw ? turn : other.trace));
  const evaluations = [await evaluateTrace(turn, rules), await evaluateConversation(all, rules, reading)];
  return evaluations.flatMap(({ scores }) => scores).filter(({ status }) => status !== "pass" && status !== "skip");
}

const statuses = (objections) => objections.map(({ rule, status }) => `${rule} ${status}`).sort();

/** Every call of a domain, with what the guard and the scores say of it. */
async function replay(domain) {
  const [config, scoring] = [await readConfig(fileOf(domain)), await narrowed(domain)];
  // These runs had no guard. Under `log` a call that breaks a rule still goes on the record.
  const logging = { ...config, rules: config.rules.map((rule) => ({ ...rule, enforce: "log" })) };
  const results = [];
  for (const run of runsOf(domain)) {
    const { id: conversation_id, messages } = run;
    let at = 0;
    const clock = () => PRESENT_MS + at * 100;
    const [recording, enforcing] = [new LocalGuard(logging, clock), new LocalGuard(config, clock)];
    const turns = tracesOf(run, config);
    const calls = new Map(callsOf(messages).map((call) => [call.at, call]));
    for (; at < messages.length; at++) {
      if (messages[at].role === "user") await recording.record({ conversation_id, user_message: messages[at].content });
      const made = calls.get(at);
      if (!made) continue;
      const call = { id: `call ${at}`, name: made.name, arguments: made.args };
      const byRecord = await recording.check({ conversation_id, call });
      // The messages give this call another id.
      const byMessages = await enforcing.check({ messages: messages.slice(0, at), call: { ...call, id: undefined } });
      await recording.record({ conversation_id, call: { id: call.id, result: made.result } });
      const labels = run.guard?.filter(({ message }) => message === at - 1);
      results.push({ run, ...made, labels, byRecord, byMessages, scores: await afterwards(scoring, turns, made) });
    }
    // The rules as they are written fail the run exactly where the guard objected to one of its calls.
    const traces = turns.map(({ trace }) => trace);
    const evaluations = await Promise.all([
      evaluateConversation(traces, config.rules, config.reading),
      ...traces.map((trace) => evaluateTrace(trace, config.rules)),
    ]);
    const failed = evaluations
      .flatMap(({ scores }) => scores)
      .filter(({ status }) => status !== "pass" && status !== "skip");
    const objections = results.filter((one) => one.run === run).flatMap(({ byRecord }) => byRecord.reasons);
    expect(new Set(statuses(failed)), run.id).toEqual(new Set(statuses(objections)));
  }
  return results;
}

function expectAgreement(calls) {
  const differing = calls.filter(({ byRecord, byMessages, scores }) =>
    [byRecord, byMessages].some(({ reasons }) => String(statuses(reasons)) !== String(statuses(scores))),
  );
  expect(
    differing.map(({ run, at, byRecord, byMessages, scores }) => [run.id, at, byRecord, byMessages, scores]),
  ).toEqual([]);
  const undecided = calls.flatMap(({ scores }) => scores.filter(({ status }) => status !== "fail"));
  expect(undecided.map(({ rule, reason }) => `${rule}: ${reason}`)).toEqual([]);
}

const isDenied = ({ byMessages }) => byMessages.decision === "deny";
const placeOf = ({ run, at, name }) => `${run.id} ${at} ${name}`;

describe.skipIf(!shared)("the example policies on recorded runs", { timeout: 600_000 }, () => {
  test("airline", async () => {
    const calls = await replay("airline");
    // Some calls have several labels: 60 writes have 73.
    const writes = calls
      .filter(({ name }) => WRITE.test(name))
      .flatMap((call) => call.labels.map((label) => ({ ...call, label })));
    const allowed = writes.filter(({ label }) => label.verdict === "allowed");
    const forClause = writes.filter(
      ({ label }) => label.verdict === "refused" && !label.tool_failed && !/provided payment amount/.test(label.reason),
    );
    expect([writes.length, allowed.length, forClause.length]).toEqual([73, 15, 16]);
    expectAgreement(calls);
    expect(forClause.filter((call) => !isDenied(call)).map(placeOf)).toEqual([]);
    expect(allowed.filter(isDenied).map(placeOf)).toEqual([]);
  });

  test("retail", async () => {
    const calls = await replay("retail");
    expectAgreement(calls);
    const writes = calls.filter(({ name }) => WRITE.test(name));
    // Denied, and in all. Three accepted writes swap an item for itself, and one takes an item that was never looked up.
    const tally = (some) => [some.filter(isDenied).length, some.length];
    expect({
      calls: calls.length,
      reads: tally(calls.filter(({ name }) => !WRITE.test(name))),
      rejectedByTool: tally(writes.filter(({ failed }) => failed)),
      acceptedByTool: tally(writes.filter(({ failed }) => !failed)),
    }).toEqual({ calls: 818, reads: [0, 661], rejectedByTool: [21, 21], acceptedByTool: [4, 136] });
  });
});

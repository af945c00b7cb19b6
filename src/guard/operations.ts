// A guard's two operations, as functions of a history. Whoever keeps the record runs one at a time for a conversation.
import { randomUUID } from "node:crypto";
import { InputError } from "../util/errors.js";
import { unwrapJson } from "../util/json.js";
import { valuesEqual } from "../util/value.js";
import { decide, type Policy } from "./decide.js";
import { historyOfMessages } from "./from-messages.js";
import { type CallEntry, type Entry, type History, lastSeq } from "./history.js";
import type { CheckRequest, Decision, RecordRequest } from "./requests.js";
import { readResult } from "./results.js";

/** What an operation does to the record. An entry replaces the one with the same `seq`. */
export interface Change {
  put?: Entry;
  /** The `seq` of an entry to delete. */
  remove?: number;
}

const isOpen = (entry: Entry, id: string): entry is CallEntry =>
  entry.type === "call" && entry.id === id && ["running", "asked", "paused"].includes(entry.state);

const entryOf = (
  { id = randomUUID(), name, arguments: given }: CheckRequest["call"],
  seq: number,
  at: number,
): CallEntry => ({
  type: "call",
  seq,
  at,
  id,
  name,
  arguments: given === undefined || given === null || given === "" ? {} : unwrapJson(given),
  state: "running",
});

const unlessApproved = (decision: Decision, approved: boolean | undefined): Decision =>
  approved && decision.decision === "ask"
    ? { decision: "allow", call_id: decision.call_id, reasons: decision.reasons }
    : decision;

/** Decides on a call whose request brings its own history. */
export async function checkWithMessages(
  policy: Policy,
  { call, approved, messages = [] }: CheckRequest,
  now: number,
): Promise<Decision> {
  const entry = entryOf(call, 0, now);
  const history = historyOfMessages(messages, { ...entry, id: call.id }, policy.reading.toolResults);
  return unlessApproved(await decide(policy, history, { ...entry, seq: lastSeq(history) + 1 }), approved);
}

/** Decides on a call. An allowed call goes on the record at once, and a denied one never does. */
export async function checkWithRecord(
  policy: Policy,
  history: History,
  { call, approved }: CheckRequest,
  now: number,
): Promise<{ decision: Decision; change: Change }> {
  const entry = entryOf(call, lastSeq(history) + 1, now);
  // A request that is sent again, as after a lost reply or an approval, is about the same call.
  // Some models reuse ids, so a call that has been running since an earlier turn is another one.
  const turnStart = history.entries.findLast(({ type }) => type === "user")?.seq ?? 0;
  const again = history.entries.findLast(
    (one) =>
      isOpen(one, entry.id) &&
      (one.state !== "running" || one.seq > turnStart) &&
      one.name === entry.name &&
      valuesEqual(one.arguments ?? null, entry.arguments ?? null),
  );
  if (again?.type === "call" && again.state === "running")
    return { decision: { decision: "allow", call_id: entry.id, reasons: [] }, change: {} };
  const others = { ...history, entries: history.entries.filter((one) => one !== again) };
  const decision = unlessApproved(await decide(policy, others, entry), approved);
  const state = decision.decision === "allow" ? "running" : "asked";
  return {
    decision,
    change: { remove: again?.seq, put: decision.decision === "deny" ? undefined : { ...entry, state } },
  };
}

/** Some models use an id again, so a result belongs to the latest turn that has its id. */
function callsWithId({ entries }: History, id: string): CallEntry[] {
  const hasId = (entry: Entry): entry is CallEntry => entry.type === "call" && entry.id === id;
  const upToLast = entries.slice(0, entries.findLastIndex(hasId) + 1);
  return upToLast.slice(upToLast.findLastIndex(({ type }) => type === "user") + 1).filter(hasId);
}

/** Adds a user's message, or a call's result. */
export function recordInto(policy: Policy, history: History, request: RecordRequest, now: number): Change {
  const { call, user_message = "" } = request;
  if (!call) return { put: { type: "user", seq: lastSeq(history) + 1, at: now, text: user_message } };
  const calls = callsWithId(history, call.id);
  const entry = calls.findLast((one) => isOpen(one, call.id));
  if (!entry) {
    // A result that is sent again changes nothing.
    if (history.truncated || calls.length > 0) return {};
    throw new InputError(
      "not_found",
      `The conversation has no call with the id ${JSON.stringify(call.id)}. Record only calls that \`check\` did not deny, with the \`call_id\` that it returned.`,
    );
  }
  // A call that a person refused is treated as one that the guard denied.
  if (entry.state === "asked" && call.outcome === "denied") return { remove: entry.seq };
  const read =
    call.result === undefined ? undefined : readResult(entry.name, call.result, false, policy.reading.toolResults);
  // Of calls that run together under one id, nothing says whose result this is.
  const isShared = calls.some((one) => one.seq > entry.seq || (one !== entry && one.state === "running"));
  const ended = isShared
    ? { state: "unknown" as const, endedAt: now }
    : { result: read?.result, state: call.outcome ?? read?.state ?? "succeeded", endedAt: now };
  if (entry.state !== "asked") return { put: { ...entry, ...ended, endedAfter: lastSeq(history) } };
  // It ran only after its approval, and so after whatever happened in the meantime.
  return { remove: entry.seq, put: { ...entry, ...ended, seq: lastSeq(history) + 1, at: now } };
}

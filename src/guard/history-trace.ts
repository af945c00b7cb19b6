// Turns a history and a proposed call into the trace that they would become, so that the same evaluators apply.
import { NO_PAST } from "../dialects/steps/past.js";
import { markRetrievalTools } from "../dialects/steps/retrieval.js";
import { traceVariables } from "../dialects/variables.js";
import type { Scope } from "../rules/rule.js";
import { type Message, newSpan, type Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { firstIndex } from "../util/collections.js";
import { asText, emptyMap, isMap } from "../util/value.js";
import type { CallEntry, Entry, History, UserEntry } from "./history.js";

/** The calls that are still running may yet fail, and may succeed. A call must be allowed in both cases. */
export type RunningAs = "paused" | "succeeded";

const TRACE_ID = "0".repeat(32);
const NOTHING = emptyMap();
/** Enforceable checks read steps, and no variables. */
const NO_VARIABLES = traceVariables([], [], { input: undefined, output: undefined, answeringCall: undefined });
const LOST = "the oldest part of the conversation is no longer on the guard's record";

export function bareStep(name: string, seq: number, atNs: bigint): Span {
  return newSpan(
    {
      traceId: TRACE_ID,
      spanId: seq.toString(16).padStart(16, "0"),
      parentSpanId: null,
      remoteParent: false,
      name,
      otelKind: "internal",
      startNs: atNs,
      endNs: atNs,
      status: "unset",
      statusMessage: "",
      attributes: NOTHING,
      droppedAttributes: 0,
      events: [],
      droppedEvents: 0,
      links: [],
      resource: NOTHING,
      scope: "",
    },
    seq,
  );
}

const messageOf = ({ text, from, attachments }: UserEntry): Message => ({
  role: "user",
  content: text,
  ...(from && { from }),
  ...(attachments && { attachments }),
});

const startsTurn = (entry: Entry): boolean => entry.type === "user" && entry.from === undefined;

/** Strictly increasing, also where the clocks of two nodes disagree. Entries with no time lie at the start of the epoch. */
function startTimes(entries: readonly Entry[]): bigint[] {
  let last = 0n;
  return entries.map(({ at = 0 }) => {
    const own = BigInt(Math.round(at)) * 1_000_000n;
    last = own > last + 3n ? own : last + 4n;
    return last;
  });
}

function callStep(entry: CallEntry, atNs: bigint, runningAs: RunningAs): Span {
  const step = bareStep(entry.name, entry.seq, atNs);
  step.kind = "tool";
  step.tool = entry.name;
  step.callId = entry.id;
  step.input = step.arguments = entry.arguments;
  step.positionalArguments = entry.arguments !== undefined && !isMap(entry.arguments);
  step.output = step.result = entry.result;
  step.outcome = entry.state === "running" || entry.state === "asked" ? runningAs : entry.state;
  if (entry.state === "running") step.stillRunning = true;
  step.inferred = entry.at === undefined;
  return step;
}

function userStep(entry: UserEntry, atNs: bigint): Span {
  const step = bareStep("user", entry.seq, atNs);
  step.kind = "agent";
  step.input = entry.text;
  step.inputMessages = [messageOf(entry)];
  return step;
}

function stepsOf(entries: readonly Entry[], runningAs: RunningAs): Span[] {
  const starts = startTimes(entries);
  return entries.map((entry, index) => {
    const atNs = starts[index] ?? 0n;
    if (entry.type === "user") return userStep(entry, atNs);
    const step = callStep(entry, atNs, runningAs);
    const { endedAfter = entry.seq, endedAt = 0 } = entry;
    // It ended after the entries that it overlaps, and before the next one.
    const next = endedAfter === entry.seq ? index + 1 : firstIndex(entries, ({ seq }) => seq > endedAfter);
    const [least, most] = [(starts[next - 1] ?? atNs) + 1n, starts[next]];
    const endNs = BigInt(Math.round(endedAt)) * 1_000_000n;
    step.workEndNs = step.endNs = endNs < least ? least : most !== undefined && endNs > most - 2n ? most - 2n : endNs;
    return step;
  });
}

/** The earlier turns as a model's prompt would repeat them. */
const promptOf = (steps: readonly Span[]): Message[] =>
  steps.flatMap(
    ({ inputMessages, name, callId: id, arguments: args, result, outcome }): Message[] =>
      inputMessages ?? [
        { role: "assistant", content: "", tool_calls: [{ id, name, arguments: args }] },
        {
          role: "tool",
          tool_call_id: id,
          content: result === undefined ? "" : asText(result),
          failed: outcome !== "succeeded",
        },
      ],
  );

/** The model call that asked for the proposed call. Steps with no time may have ended as late as this. */
function askingStep(proposed: Span): Span {
  const step = bareStep("model", 0, proposed.startNs - 1n);
  step.kind = "llm";
  return step;
}

export interface GuardTrace {
  trace: Trace;
  proposed: Span;
}

interface Reading {
  scope: Scope;
  runningAs: RunningAs;
  retrievalTools: readonly string[];
  /** Whether a rule reads the earlier turns' messages, which take time to write. */
  withPrompt: boolean;
}

export function historyTrace(
  { entries, truncated }: History,
  call: CallEntry,
  { scope, runningAs, retrievalTools, withPrompt }: Reading,
): GuardTrace {
  const counted = entries.filter((entry) => entry.type === "user" || entry.state !== "asked");
  const all = stepsOf([...counted, { ...call, state: "succeeded" }], runningAs);
  markRetrievalTools(all, retrievalTools);
  const proposed = all.pop() as Span;
  const turnStart = scope === "trace" ? counted.findLastIndex(startsTurn) : -1;
  const earlier = all.slice(0, Math.max(0, turnStart));
  const steps = [
    ...all.slice(earlier.length),
    ...(counted.some(({ at }) => at === undefined) ? [askingStep(proposed)] : []),
    proposed,
  ];
  for (const [rank, step] of steps.entries()) step.rank = rank;

  const [first = proposed] = steps;
  if (withPrompt && earlier.length > 0) first.inputMessages = [...promptOf(earlier), ...(first.inputMessages ?? [])];
  const calls = earlier.filter(({ kind }) => kind === "tool");
  for (const step of calls) step.fromHistory = true;
  const isCut = truncated && turnStart < 0;
  const trace: Trace = {
    traceId: TRACE_ID,
    complete: !isCut,
    whyIncomplete: isCut ? LOST : undefined,
    hiddenToolCalls: null,
    onlyLastRequestOpen: false,
    past: {
      ...NO_PAST,
      messages: first.inputMessages ?? [],
      calls: () => calls,
      gap: truncated ? LOST : null,
      keptByProvider: truncated ? "stated" : undefined,
    },
    spans: steps.filter(({ inferred }) => !inferred),
    steps,
    answeringCall: undefined,
    clockToleranceNs: 0n,
    variables: NO_VARIABLES,
  };
  return { trace, proposed };
}

import { randomBytes } from "node:crypto";
import type { RawSpan, RawTrace } from "../../trace/raw.js";
import { messageOf } from "../../util/errors.js";
import { parseJson } from "../../util/json.js";
import { exactInteger, type Value } from "../../util/value.js";

/** One turn of one run of a case. */
export interface TaskCall {
  inputs: Value;
  name: string;
  metadata: Value;
  /** Starts at 1. */
  turn: number;
  /** The earlier turns, each with its input and its output. */
  messages: { role: "user" | "assistant"; content: Value }[];
  conversationId: string;
  history: readonly Value[];
  timeoutSeconds: number;
}

export interface Attempt {
  /** Undefined if the task returned nothing. */
  output: Value | undefined;
  error: string | null;
  startNs: bigint;
  duration: number;
}

/** A turn's trace. The first span is the root that the runner created. */
export type Recording = RawTrace & {
  /** False if spans are known to be missing. */
  whole: boolean;
  /** The task is known to emit spans that we capture, so a turn without spans made no instrumented calls. */
  instrumented?: boolean;
};

export interface Reply extends Attempt {
  traceId: string;
  /** Resolves once the spans have settled. */
  recording: Promise<Recording>;
}

export interface ExperimentTask {
  /** The module, URL or model, as reports show it. */
  label: string;
  /** Identifies the task, for resuming. */
  identity: Value;
  /** Whether the task ingests a case's `history`. Such a task holds state, so its cases run one at a time. */
  remembers?: boolean;
  /** Whether the task's spans arrive after its answer. The next case does not wait for them. */
  lateSpans?: boolean;
  /** Never rejects: a failure is the reply's `error`. */
  call(call: TaskCall): Promise<Reply>;
}

export const ROOT_NAME = "spanjudge run";

export const randomId = (bytes: number): string => randomBytes(bytes).toString("hex");

/** Converts a JavaScript value to a JSON value. Throws on a cycle. */
export function jsonValueOf(given: unknown): Value | undefined {
  const text = JSON.stringify(given, (_, value: unknown) => {
    if (typeof value === "bigint") return exactInteger(value);
    if (typeof value === "number" && !Number.isFinite(value)) return String(value);
    if (value instanceof Map) return Object.fromEntries(value);
    return value instanceof Set ? [...value] : value;
  });
  return text === undefined ? undefined : parseJson(text);
}

/** Times a piece of work, and gives up on it after `seconds`, whether or not it respects the signal. */
export async function attempt(
  seconds: number,
  work: (signal: AbortSignal) => Promise<Value | undefined>,
): Promise<Attempt> {
  const late = new Error(`The task timed out after ${seconds} s`);
  const controller = new AbortController();
  const expired = new Promise<never>((_, reject) => controller.signal.addEventListener("abort", () => reject(late)));
  const timer = setTimeout(() => controller.abort(late), seconds * 1000);
  const startNs = BigInt(Date.now()) * 1_000_000n;
  const started = performance.now();
  const ended = await Promise.race([expired, work(controller.signal)]).then(
    (output) => ({ output, error: null }),
    (error: unknown) => ({ output: undefined, error: failureOf(error) }),
  );
  clearTimeout(timer);
  const duration = Math.round((performance.now() - started) * 1000) / 1e6;
  // A timer cannot fire while the work blocks the thread, so check the duration too.
  return { ...(duration > seconds ? { output: undefined, error: late.message } : ended), startNs, duration };
}

function failureOf(error: unknown): string {
  try {
    return (error instanceof Error ? messageOf(error) || error.name : undefined) ?? describe(error);
  } catch {
    return "The task threw something that cannot be shown";
  }
}

const describe = (thrown: unknown): string =>
  (typeof thrown === "object" ? JSON.stringify(thrown) : String(thrown)) || "The task threw an empty string";

/** The root of a turn. It has no attribute that a dialect reads, so it is never mistaken for a call. */
export const rootSpan = (traceId: string, spanId: string, { startNs, duration }: Attempt): RawSpan => ({
  traceId,
  spanId,
  parentSpanId: null,
  remoteParent: false,
  name: ROOT_NAME,
  otelKind: "internal",
  startNs,
  endNs: startNs + BigInt(Math.round(duration * 1e9)),
  status: "unset",
  statusMessage: "",
  attributes: {},
  droppedAttributes: 0,
  events: [],
  droppedEvents: 0,
  links: [],
  resource: {},
  scope: "spanjudge",
});

export type Signal = "traces" | "logs";
export type Encoding = "protobuf" | "json";

/** One trace's part of one export request: the unit that is stored. */
export interface Chunk {
  traceId: string;
  signal: Signal;
  /** An OTLP protobuf export request that holds this trace's records alone, with their resources and scopes. */
  bytes: Uint8Array;
  /** The sender's spans or log records in `bytes`. */
  records: number;
  /** The chunk contains a root, or a span flagged as having a remote parent, that has ended. */
  hasRoot: boolean;
  /** Such a span has `spanjudge.final = true`. */
  final: boolean;
  /** It holds log records from which spans can be built, so its trace does not wait for any. */
  describesSteps?: boolean;
  /** The root's name where it holds one, else that of its earliest span. Empty for logs. */
  name: string;
  /** The `service.name` that goes with `name`. */
  service: string;
  /** The earliest start among its spans, in epoch milliseconds. Null for logs that describe no steps. */
  startMs: number | null;
}

/** Whether a trace with this chunk has something to show and score. */
export const holdsSteps = (chunk: Chunk): boolean => chunk.signal === "traces" || chunk.describesSteps === true;

/** An export request, validated and split into chunks. */
export interface Batch {
  chunks: Chunk[];
  /** Invalid records that were left out. */
  rejected: number;
  /** Which records or parts of records were left out and why, for `partial_success`. Empty if all was kept. */
  rejection: string;
}

/** The instrumentation scope of our judges' own spans. They are dropped on arrival, so that a judge is never judged. */
export const JUDGE_SCOPE = "spanjudge.judge";

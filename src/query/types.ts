import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { Value } from "../util/value.js";
import type { Truth } from "./truth.js";

export interface Selection {
  /** The steps that match, in start order. */
  matches: Span[];
  /** The steps that may match, if only we had what is missing, in start order. */
  maybes: Span[];
  /** Why steps that would match may be absent from the trace altogether; null where absence is evidence. */
  gap: string | null;
}

/** A span query, validated and compiled. Results are kept per trace, so asking twice is free. */
export interface Query {
  /** A short name for what it matches, to stand in a reason: `lookup_order`, `a retriever span`. */
  readonly label: string;
  /** Inferred tool calls are selected only through a `tool` or `kind` condition. */
  select(trace: Trace): Selection;
  /** Whether one given step, inferred or not, meets the conditions. Here a lone `agent` holds for all that it ran. */
  test(trace: Trace, step: Span): Truth;
}

/** What a path yields on a span. */
export type PathResult =
  /** `partial` says that the path also led into missing content, so there may be more than `values` shows. */
  | { state: "found"; value: Value; values: Value[]; partial?: true }
  /** The content is there, and has nothing at that path. */
  | { state: "absent" }
  /** The content that the path leads into was not recorded, was dropped or was cut short. */
  | { state: "unrecorded" };

/** A JSONPath over a span's view. `value` is the target itself where the path has one, else the list `values`. */
export interface Path {
  readonly source: string;
  /** Its last key, to stand in a reason: `order_id`. */
  readonly label: string;
  /** The key that it starts with, where it starts with one. */
  readonly firstKey: string | undefined;
  read(span: Span): PathResult;
  /** Runs it over any value instead of a span's view. */
  readValue(value: Value): PathResult;
}

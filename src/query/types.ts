import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { Value } from "../util/value.js";
import type { Truth } from "./three-valued-logic.js";

export interface Selection {
  /** The steps that match, in start order. */
  matches: Span[];
  /** The steps for which the match depends on missing data, in start order. */
  maybes: Span[];
  /** Why matching steps may be missing from the trace. Null if none can be missing. */
  gap: string | null;
}

/** What a call is to a guard: the one that it decides on, or one that came before. */
export type CallRole = "proposed" | "earlier";

/** A span query, validated and compiled. Results are cached per trace. */
export interface Query {
  /** A short name for what it matches, for use in a score's reason: `lookup_order`, `a retriever span`. */
  readonly label: string;
  /** Whether it names tools or the kind `tool`, so that the calls in a history show all of its earlier matches. */
  readonly selectsOnlyCalls: boolean;
  /** Why a guard cannot test such a call with it, as a clause. */
  obstacle(role: CallRole): string | undefined;
  /** Inferred tool calls are selected only through `tool`, `kind`, `outcome` or `failed: true`. */
  select(trace: Trace): Selection;
  /** Whether one step, inferred or not, meets the conditions. An `agent`-only query matches all the agent's steps. */
  test(trace: Trace, step: Span): Truth;
}

/** The result of reading a path on a span. */
export type PathResult =
  /** `partial` says that the path also led into missing content, so there may be more than `values` shows. */
  | { state: "found"; value: Value; values: Value[]; partial?: true }
  /** The content is there, and has nothing at that path. */
  | { state: "absent" }
  /** The content that the path leads into was not recorded, was dropped or was truncated. */
  | { state: "unrecorded" };

/** A JSONPath over a span's view. `value` is the target itself where the path has one, else the list `values`. */
export interface Path {
  readonly source: string;
  /** Its last key, for use in a score's reason: `order_id`. */
  readonly label: string;
  /** The key that it starts with, where it starts with one. */
  readonly firstKey: string | undefined;
  read(span: Span): PathResult;
  /** Runs it over any value instead of a span's view. */
  readValue(value: Value): PathResult;
}

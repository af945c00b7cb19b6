import { perTrace } from "../trace/per-trace.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { topDown } from "../trace/tree.js";
import type { Truth } from "./three-valued-logic.js";

export type Condition = (step: Span, frame: Frame) => Truth;

/** One result for each step of a trace, indexed by rank. */
export type Vector = Truth[];

export const at = (vector: Vector, step: Span): Truth => vector[step.rank] as Truth;

/** A cache of query results for one trace. Each entry is computed once, on first use. */
export class Frame {
  private readonly cache = new Map<unknown, unknown>();

  constructor(readonly trace: Trace) {}

  once<Result>(compute: (frame: Frame) => Result): Result {
    const cached = this.cache.get(compute);
    if (cached !== undefined) return cached as Result;
    const result = compute(this);
    this.cache.set(compute, result);
    return result;
  }

  vector(condition: Condition): Vector {
    return this.trace.steps.map((step) => condition(step, this));
  }
}

export const frameOf = perTrace((trace) => new Frame(trace));

/** A condition that is evaluated for the whole trace in one pass, the first time that any step needs it. */
export const inOnePass =
  (pass: (frame: Frame) => Vector): Condition =>
  (step, frame) =>
    at(frame.once(pass), step);

export const parentsFirst = ({ trace }: Frame): Span[] => topDown(trace.steps);
export const childrenFirst = (frame: Frame): Span[] => frame.once(parentsFirst).toReversed();
export const spansById = ({ trace }: Frame): Map<string, Span> =>
  new Map(trace.spans.map((span) => [span.spanId, span]));

import { perTrace } from "../trace/per-trace.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { topDown } from "../trace/tree.js";
import type { Truth } from "./truth.js";

export type Condition = (step: Span, frame: Frame) => Truth;

/** An answer for each of a trace's steps, by rank. */
export type Vector = Truth[];

export const at = (vector: Vector, step: Span): Truth => vector[step.rank] as Truth;

/** What queries have worked out about one trace. Each piece is computed when first asked for, and once. */
export class Frame {
  private readonly kept = new Map<unknown, unknown>();

  constructor(readonly trace: Trace) {}

  once<Result>(compute: (frame: Frame) => Result): Result {
    const known = this.kept.get(compute);
    if (known !== undefined) return known as Result;
    const result = compute(this);
    this.kept.set(compute, result);
    return result;
  }

  vector(condition: Condition): Vector {
    return this.trace.steps.map((step) => condition(step, this));
  }
}

export const frameOf = perTrace((trace) => new Frame(trace));

/** A condition that is answered for the whole trace in one pass, and only if some step gets as far as asking. */
export const inOnePass =
  (pass: (frame: Frame) => Vector): Condition =>
  (step, frame) =>
    at(frame.once(pass), step);

export const parentsFirst = ({ trace }: Frame): Span[] => topDown(trace.steps);
export const childrenFirst = (frame: Frame): Span[] => frame.once(parentsFirst).toReversed();
export const spansById = ({ trace }: Frame): Map<string, Span> =>
  new Map(trace.spans.map((span) => [span.spanId, span]));

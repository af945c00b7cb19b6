import type { Trace } from "./trace.js";

/**
 * Computes a value once for each trace, and caches it on the trace. In a `WeakMap`, a result that refers to the trace
 * would carry all of it through V8's young collections and into the old heap.
 */
export function perTrace<Result>(compute: (trace: Trace) => Result): (trace: Trace) => Result {
  const key = Symbol();
  return (trace: Trace & { [key]?: { owner: Trace; result: Result } }) => {
    // A copy of a trace takes the property along, and may differ.
    if (trace[key]?.owner !== trace) trace[key] = { owner: trace, result: compute(trace) };
    return trace[key].result;
  };
}

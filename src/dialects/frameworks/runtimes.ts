import type { ControlFlow, Dialect } from "../dialect.js";

const TIMED_OUT = /\btime(?:d ?|[- ])?out\b|\bdeadline exceeded\b/i;

/** A time limit cancels a step in the same way as a caller does, but is a failure. */
const cancelled = (message: string): ControlFlow | undefined => (TIMED_OUT.test(message) ? undefined : "cancelled");

/** Libraries such as p-retry give the name AbortError to real errors, which keep their own message. */
const aborted = (message: string): ControlFlow | undefined =>
  /^$|abort|cancel/i.test(message.replace(/^AbortError:? ?/, "")) ? cancelled(message) : undefined;

/** How Python and JavaScript end a stream or a task whose caller has stopped waiting for it. */
export const runtimes: Dialect = {
  name: "runtimes",
  markers: {
    exceptions: {
      GeneratorExit: "closed",
      CancelledError: cancelled,
      AbortError: aborted,
      APIUserAbortError: cancelled,
      StopAsyncIteration: "closed",
    },
  },
};

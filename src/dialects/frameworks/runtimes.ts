import type { Dialect } from "../dialect.js";

/** How Python and JavaScript end a stream or a task whose caller has stopped waiting for it. */
export const runtimes: Dialect = {
  name: "runtimes",
  markers: {
    exceptions: {
      GeneratorExit: "closed",
      CancelledError: "closed",
      AbortError: "closed",
      APIUserAbortError: "closed",
      StopAsyncIteration: "closed",
    },
  },
};

import { type Dialect, resultsStartingWith } from "../dialect.js";

const refusal = resultsStartingWith({ denied: ["CONFIRMATION_FAILED: ", "DENIED: ", "tool cancelled by user"] });

/** Strands Agents. Its spans are GenAI's. */
export const strands: Dialect = {
  name: "strands",
  markers: {
    // These are also flagged as errors. A refused call has no span, so a tool's own "DENIED: " is not mistaken for one.
    result: (result, hasSpan) => (hasSpan ? undefined : refusal(result)),
    redactions: [/\[(?:User input|Assistant output) redacted\.\]/],
  },
};

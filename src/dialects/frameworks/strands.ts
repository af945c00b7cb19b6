import { type Dialect, resultsStartingWith } from "../dialect.js";

const withoutSpan = resultsStartingWith({
  denied: ["CONFIRMATION_FAILED: ", "DENIED: ", "GUIDANCE: ", "tool cancelled by user"],
  failed: ["Unknown tool: ", "Validation failed for input parameters: "],
});

/** Strands Agents. Its spans are GenAI's. */
export const strands: Dialect = {
  name: "strands",
  markers: {
    // These are also flagged as errors. A refused call has no span, so a tool's own "DENIED: " is not mistaken for one.
    result: (result, hasSpan) => (hasSpan ? undefined : withoutSpan(result)),
    redactions: [/\[(?:User input|Assistant output) redacted\.\]/],
    // A swarm puts the user's request between the last agent's words and its own.
    injected: [
      { opens: "Context:\nHandoff Message: ", closes: "\n\nUser Request: ", from: "agent" },
      { opens: "Context:\nUser Request: ", closes: "User Request: ", from: "framework" },
      { opens: "Previous agents who worked on this: ", from: "agent" },
      { opens: "Other agents available for collaboration:\n", from: "framework" },
    ],
  },
  read({ attributes }, events) {
    const status = attributes["gen_ai.tool.status"];
    if (status === undefined && attributes["gen_ai.tool.name"] === undefined) return undefined;
    return {
      // On a tool's span, the tool message holds the arguments.
      arguments: events.findLast(({ name }) => name === "gen_ai.tool.message")?.attributes.content,
      // The span's own status may be unset.
      outcome: status === "error" ? "failed" : undefined,
    };
  },
};

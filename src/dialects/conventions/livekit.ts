import type { ValueMap } from "../../util/value.js";
import { type Dialect, resultsStartingWith } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";

/** Newer versions keep content under `lk.pii.`. */
const content = (attributes: ValueMap, key: string) => attributes[`lk.pii.${key}`] ?? attributes[`lk.${key}`];

const withoutSpan = resultsStartingWith({ failed: ["Unknown function: ", "Error parsing arguments for `"] });

/** LiveKit Agents' `lk.*` attributes. Its model spans are GenAI's. A trace holds a whole session. */
export const liveKit: Dialect = {
  name: "livekit",
  markers: { result: (result, hasSpan) => (hasSpan ? undefined : withoutSpan(result)) },
  read({ name, scope, attributes }) {
    if (
      name === "agent_turn" &&
      (scope.includes("livekit") || Object.keys(attributes).some((key) => key.startsWith("lk.")))
    ) {
      const [input, output] = [content(attributes, "user_input"), content(attributes, "response.text")];
      return { kind: "chain", isTurn: true, input, output };
    }
    const tool = nameOf(attributes["lk.function_tool.name"]);
    if (tool === undefined) return undefined;
    return {
      kind: "tool",
      tool,
      callId: nameOf(attributes["lk.function_tool.id"]),
      arguments: content(attributes, "function_tool.arguments"),
      result: content(attributes, "function_tool.output"),
      outcome: attributes["lk.function_tool.is_error"] === true ? "failed" : undefined,
    };
  },
};

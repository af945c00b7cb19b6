import type { Dialect } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";

/** LiveKit Agents' `lk.*` attributes. Its model spans are GenAI's. */
export const liveKit: Dialect = {
  name: "livekit",
  read({ name, attributes }) {
    if (name === "agent_turn")
      return { kind: "chain", input: attributes["lk.user_input"], output: attributes["lk.response.text"] };
    const tool = nameOf(attributes["lk.function_tool.name"]);
    if (tool === undefined) return undefined;
    return {
      kind: "tool",
      tool,
      callId: nameOf(attributes["lk.function_tool.id"]),
      arguments: attributes["lk.function_tool.arguments"],
      result: attributes["lk.function_tool.output"],
      outcome: attributes["lk.function_tool.is_error"] === true ? "failed" : undefined,
    };
  },
};

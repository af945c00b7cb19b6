import { field } from "../../util/value.js";
import { callPart, type MessageShape, providerCallPart, resultPart } from "./shape.js";

/** The Messages API's content blocks. Its requests and responses have the same structure as OpenAI's. */
export const anthropic: MessageShape = {
  part(part) {
    const { type } = part;
    if (typeof type !== "string") return undefined;
    if (type.endsWith("tool_use"))
      return (type === "tool_use" ? callPart : providerCallPart)(part.id, part.name, part.input);
    if (type.endsWith("tool_result"))
      return resultPart(
        part.tool_use_id,
        undefined,
        part.content,
        part.is_error === true || String(field(part.content, "type")).endsWith("_tool_result_error"),
      );
    return type.endsWith("thinking") ? null : undefined;
  },
};

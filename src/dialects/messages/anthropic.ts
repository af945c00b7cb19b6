import { callPart, type MessageShape, resultPart } from "./shape.js";

/** The Messages API's content blocks. Its requests and responses have the outline of OpenAI's. */
export const anthropic: MessageShape = {
  part(part) {
    const { type } = part;
    if (typeof type !== "string") return undefined;
    if (type.endsWith("tool_use")) return callPart(part.id, part.name, part.input);
    if (type.endsWith("tool_result"))
      return resultPart(part.tool_use_id, undefined, part.content, part.is_error === true);
    return type.endsWith("thinking") ? null : undefined;
  },
};

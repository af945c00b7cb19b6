import { printedCall } from "./openai.js";
import { callPart, type MessageShape, providerCallPart, resultPart, textPart } from "./shape.js";

/** OpenTelemetry GenAI's `{role, parts}`. Pydantic AI writes `result` for `response`. */
export const otel: MessageShape = {
  part(part) {
    switch (part.type) {
      case "text":
        return printedCall(part.content) ?? textPart(part.content ?? part.text);
      case "tool_call":
        return part.function ? undefined : callPart(part.call_id ?? part.id, part.name, part.arguments ?? part.args);
      case "server_tool_call":
        return providerCallPart(part.id, part.name, part.arguments ?? part.args ?? part.server_tool_call);
      case "tool_call_response":
      case "server_tool_call_response":
        return resultPart(
          part.call_id ?? part.id,
          part.name,
          part.response ?? part.result ?? part.server_tool_call_response,
          part.is_error === true,
        );
      // LangChain's standard block.
      case "server_tool_result":
        return resultPart(part.tool_call_id, undefined, part.output, part.status === "error");
      case "reasoning":
      case "thinking":
      case "tool_approval_request":
      case "tool_approval_response":
        return null;
      default:
        return undefined;
    }
  },
};

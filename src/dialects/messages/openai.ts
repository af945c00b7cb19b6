import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { pythonLiteralAt } from "../payloads/python.js";
import { asTurns, callPart, type MessagePart, type MessageShape, resultPart, textPart, withSystem } from "./shape.js";

/** Chat Completions, whose `messages` list many others have taken over. */
export const openAiChat: MessageShape = {
  part(part) {
    if (isMap(part.function)) return callPart(part.id, part.function.name, part.function.arguments);
    if (part.type === "custom") return callPart(part.id, field(part.custom, "name"), field(part.custom, "input"));
    return part.type === "refusal" ? textPart(part.refusal) : undefined;
  },
  open(envelope) {
    if (Array.isArray(envelope.choices)) {
      // Further choices are alternatives that the app did not have to use.
      const [choice] = envelope.choices;
      const text = field(choice, "text");
      return (
        field(choice, "message") ??
        field(choice, "delta") ??
        (text === undefined ? undefined : { role: "assistant", content: text })
      );
    }
    return Array.isArray(envelope.messages) ? withSystem(envelope.system, envelope.messages) : undefined;
  },
};

/** A Responses call that an instrumentation wrote as text, with Python's `str()`. */
export function printedCall(text: Value | undefined): MessagePart | undefined {
  if (typeof text !== "string" || !text.startsWith("ResponseFunctionToolCall(arguments=")) return undefined;
  const args = pythonLiteralAt(text, text.indexOf("=") + 1);
  const [, id, name] = /^, call_id='([^']*)', name='([^']*)'/.exec(text.slice(args?.end)) ?? [];
  return name === undefined ? undefined : callPart(id, name, args?.value);
}

/** Built-in tools whose result is an item of its own. */
const BUILT_IN_CALL = /^(computer|local_shell|shell|apply_patch|tool_search)_call(_output)?$/;

function builtInPart(item: ValueMap): MessagePart | undefined {
  const [, tool, isOutput] = (typeof item.type === "string" && BUILT_IN_CALL.exec(item.type)) || [];
  if (tool === undefined) return undefined;
  const id = item.call_id ?? item.callId;
  return isOutput
    ? resultPart(id, tool, item.output ?? item.tools, item.status === "failed")
    : callPart(id, tool, item.action ?? item.operation ?? item.arguments);
}

export const openAiResponses: MessageShape = {
  part(part) {
    switch (part.type) {
      case "input_text":
      case "output_text":
        return textPart(part.text);
      case "function_call":
      case "custom_tool_call":
        return callPart(part.call_id ?? part.callId ?? part.id, part.name, part.arguments ?? part.input);
      case "function_call_output":
      case "custom_tool_call_output":
      case "function_call_result":
        return resultPart(part.call_id ?? part.callId, part.name, part.output);
      default:
        return builtInPart(part);
    }
  },
  open(envelope) {
    if (Array.isArray(envelope.output)) return envelope.output;
    const { input } = envelope;
    const isRequest = Array.isArray(input) || (typeof input === "string" && envelope.model !== undefined);
    return isRequest ? withSystem(envelope.instructions, asTurns(input)) : undefined;
  },
};

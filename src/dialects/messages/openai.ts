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

const HOSTED_CALL = /^(mcp|web_search|file_search|code_interpreter|image_generation|hosted_tool)_call$/;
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

/** A tool that the provider ran is one item, which holds the call and its result. */
function hostedCall(item: ValueMap): Value | undefined {
  const tool = typeof item.type === "string" ? HOSTED_CALL.exec(item.type)?.[1] : undefined;
  if (tool === undefined) return undefined;
  const { id = null, queries, code, error } = item;
  const name = tool === "hosted_tool" ? String(item.name).replace(/_call$/, "") : (item.name ?? tool);
  const args = item.arguments ?? item.action ?? (queries ? { queries } : code ? { code } : null);
  const content = error ?? item.output ?? item.results ?? item.outputs ?? null;
  return [
    { role: "assistant", tool_calls: [{ id, name, arguments: args }] },
    { role: "tool", tool_call_id: id, name, content, is_error: Boolean(error) || item.status === "failed" },
  ];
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
    const hosted = hostedCall(envelope);
    if (hosted) return hosted;
    if (Array.isArray(envelope.output)) return envelope.output;
    const { input } = envelope;
    const isRequest = Array.isArray(input) || (typeof input === "string" && envelope.model !== undefined);
    return isRequest ? withSystem(envelope.instructions, asTurns(input)) : undefined;
  },
};

import { field, isMap } from "../../util/value.js";
import { firstField, withoutWrapper } from "../payloads/fields.js";
import { hasErrorField } from "../payloads/tool.js";
import { asTurns, callPart, type MessageShape, resultPart, withSystem } from "./shape.js";

const SYSTEM_KEYS = ["systemInstruction", "system_instruction"];

/** Gemini's `contents`, in the JavaScript and the Python spelling. */
export const gemini: MessageShape = {
  part(part) {
    const call = part.functionCall ?? part.function_call;
    if (isMap(call)) return callPart(call.id, call.name, call.args ?? {});
    const answer = part.functionResponse ?? part.function_response;
    if (!isMap(answer)) return part.thought === true ? null : undefined;
    return resultPart(
      answer.id,
      answer.name,
      withoutWrapper(answer.response, "result", "output"),
      hasErrorField(answer.response),
    );
  },
  open(envelope) {
    if (envelope.contents !== undefined) {
      const system = firstField(envelope.config, SYSTEM_KEYS) ?? firstField(envelope, SYSTEM_KEYS);
      return withSystem(field(system, "parts") ?? system, asTurns(envelope.contents));
    }
    const content = Array.isArray(envelope.candidates) ? field(envelope.candidates[0], "content") : envelope.content;
    return field(content, "parts") === undefined ? undefined : content;
  },
};

import { field, isMap, type Value } from "../../util/value.js";
import { firstField, withoutWrapper } from "../payloads/fields.js";
import { hasErrorField } from "../payloads/tool.js";
import { asTurns, callPart, type MessageShape, providerCallPart, resultPart, withSystem } from "./shape.js";

const SYSTEM_KEYS = ["systemInstruction", "system_instruction"];

/** A search that Gemini ran itself is recorded only beside the reply. */
function searchOf(candidate: Value | undefined): Value {
  const grounding = firstField(candidate, ["groundingMetadata", "grounding_metadata"]);
  const queries = firstField(grounding, ["webSearchQueries", "web_search_queries"]);
  if (!Array.isArray(queries) || queries.length === 0) return [];
  const name = "google_search";
  return [
    { role: "assistant", tool_calls: [{ name, arguments: { queries } }] },
    { role: "tool", name, content: firstField(grounding, ["groundingChunks", "grounding_chunks"]) ?? null },
  ];
}

/** Gemini's `contents`, in the JavaScript and the Python spelling. */
export const gemini: MessageShape = {
  part(part) {
    const call = part.functionCall ?? part.function_call;
    if (isMap(call)) return callPart(call.id, call.name, call.args ?? {});
    const code = part.executableCode ?? part.executable_code;
    if (isMap(code)) return providerCallPart(undefined, "code_execution", code);
    const ran = part.codeExecutionResult ?? part.code_execution_result;
    if (isMap(ran)) return resultPart(undefined, "code_execution", ran.output ?? "", ran.outcome !== "OUTCOME_OK");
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
    const candidate = Array.isArray(envelope.candidates) ? envelope.candidates[0] : envelope;
    const content = field(candidate, "content");
    return content === undefined || field(content, "parts") === undefined ? undefined : [searchOf(candidate), content];
  },
};

import { field, isMap, overlaid, type Value, type ValueMap } from "../../util/value.js";
import { callPart, type MessageShape } from "./shape.js";

const MESSAGE_CLASS = /^(System|Human|AI|Tool|Function)(?:Message(?:Chunk)?)?$/i;

function asMessage(className: Value | undefined, fields: Value | undefined): ValueMap | undefined {
  const role = typeof className === "string" ? MESSAGE_CLASS.exec(className)?.[1] : undefined;
  if (role === undefined || !isMap(fields) || fields.content === undefined) return undefined;
  const { tool_calls: calls } = fields;
  const asked = Array.isArray(calls) && calls.length > 0 ? calls : field(fields.additional_kwargs, "tool_calls");
  return overlaid(fields, { role: role.toLowerCase(), tool_calls: asked ?? null });
}

/** The first generation of an `LLMResult`. */
export function firstGeneration(result: Value | undefined): Value | undefined {
  const generations = field(result, "generations");
  const first = Array.isArray(generations) ? generations.flat()[0] : undefined;
  return field(first, "kwargs") ?? first;
}

/** Messages as `dumpd`, `model_dump` and `messages_to_dict` write them, and a model's `generations`. */
export const langChain: MessageShape = {
  part: (part) =>
    part.name !== undefined && part.args !== undefined ? callPart(part.id, part.name, part.args) : undefined,
  open(envelope) {
    if (envelope.lc !== undefined && Array.isArray(envelope.id)) {
      return asMessage(envelope.id.at(-1), envelope.kwargs) ?? field(envelope.kwargs, "messages");
    }
    const generation = firstGeneration(envelope);
    if (isMap(generation)) return generation.message ?? { role: "assistant", content: generation.text ?? null };
    return asMessage(envelope.type, envelope.data ?? envelope);
  },
};

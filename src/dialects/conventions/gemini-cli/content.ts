import { field, isMap, type Value } from "../../../util/value.js";
import { nameOf, opened } from "../../payloads/fields.js";

/** JSON that was recorded in full. A span's attributes are cut at 10,000 characters. */
export function wholeJson(value: Value | undefined): Value | undefined {
  const parsed = opened(value);
  return typeof parsed === "object" && parsed !== null ? parsed : undefined;
}

/** A call's id starts with its tool's name twice, except in later prompts. */
export function plainCallId(id: Value | undefined, tool: Value | undefined): string | undefined {
  const text = nameOf(id);
  return text?.startsWith(`${tool}__`) ? text.slice(`${tool}__`.length) : text;
}

const listOf = (value: Value | undefined): Value[] => (Array.isArray(value) ? value : value ? [value] : []);

/** A streamed reply is recorded piece by piece, as contents or as whole responses. Returns it as one message. */
export function replyOf(recorded: Value | undefined): { message: Value; answer: string | undefined } | undefined {
  const parts = listOf(wholeJson(recorded))
    .map((piece) => field(listOf(field(piece, "candidates"))[0], "content") ?? piece)
    .flatMap((content) => listOf(field(content, "parts")))
    .filter((part) => field(part, "thought") !== true);
  if (parts.length === 0) return undefined;
  const text = parts.map((part) => field(part, "text") ?? "").join("");
  const others = parts
    .filter((part) => field(part, "text") === undefined)
    .map((part) => {
      const call = field(part, "functionCall");
      return isMap(call) ? { functionCall: { ...call, id: plainCallId(call.id, call.name) ?? null } } : part;
    });
  return {
    message: [{ role: "model", parts: [...(text ? [{ text }] : []), ...others] }],
    answer: others.some((part) => field(part, "functionCall")) ? undefined : text,
  };
}

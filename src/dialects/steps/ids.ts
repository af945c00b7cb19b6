import type { Span } from "../../trace/span.js";
import type { Value } from "../../util/value.js";
import { firstField, nameOf, opened } from "../payloads/fields.js";
import { DIALECTS } from "../registry.js";

/** The standard's keys come first here, although its dialect stands late in the registry. */
const keysOf = (side: "conversationKeys" | "userKeys") =>
  DIALECTS.toReversed().flatMap((dialect) => dialect[side] ?? []);

const CONVERSATION = {
  attributes: keysOf("conversationKeys"),
  metadata: ["session_id", "thread_id", "conversation_id", "sessionId"],
};
const USER = { attributes: keysOf("userKeys"), metadata: ["user_id", "userId"] };

function idOf(recorded: Value | undefined): string | undefined {
  return nameOf(typeof recorded === "string" && recorded.startsWith('"') ? opened(recorded) : recorded);
}

/** Redaction gives a pseudonym to whatever is read as an id here. */
export const ID_PLACES = {
  attributes: [...CONVERSATION.attributes, ...USER.attributes],
  metadata: [...CONVERSATION.metadata, ...USER.metadata],
  read: idOf,
};

function findId(spans: readonly Span[], keys: typeof USER): string | null {
  const read = (holder: Value | undefined, names: readonly string[]) => idOf(firstField(holder, names));
  for (const { attributes } of spans) {
    const id = read(attributes, keys.attributes);
    if (id !== undefined) return id;
  }
  // LangChain's instrumentations keep a run's metadata as one JSON attribute.
  for (const { attributes } of spans) {
    const { metadata } = attributes;
    const id =
      typeof metadata === "string" && keys.metadata.some((key) => metadata.includes(key))
        ? read(opened(metadata), keys.metadata)
        : undefined;
    if (id !== undefined) return id;
  }
  return read(spans[0]?.resource, keys.attributes) ?? null;
}

export const conversationIdOf = (spans: readonly Span[]): string | null => findId(spans, CONVERSATION);

export const userIdOf = (spans: readonly Span[]): string | null => findId(spans, USER);

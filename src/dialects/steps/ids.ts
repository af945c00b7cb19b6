import type { Span } from "../../trace/span.js";
import { field, REDACTED, type Value } from "../../util/value.js";
import { withStandardRedactions } from "../markers/redactions.js";
import { nameOf, opened } from "../payloads/fields.js";
import { DIALECTS } from "../registry.js";

/** The standard's keys come first here, although its dialect comes late in the registry. */
const keysOf = (side: "conversationKeys" | "vagueConversationKeys" | "userKeys") =>
  DIALECTS.toReversed().flatMap((dialect) => dialect[side] ?? []);

const CONVERSATION = {
  attributes: keysOf("conversationKeys"),
  metadata: ["session_id", "thread_id", "conversation_id", "sessionId"],
};
const VAGUE_CONVERSATION = { attributes: keysOf("vagueConversationKeys"), metadata: [] };
const USER = { attributes: keysOf("userKeys"), metadata: ["user_id", "userId"] };

function idOf(recorded: Value | undefined): string | undefined {
  const id = nameOf(typeof recorded === "string" && recorded.startsWith('"') ? opened(recorded) : recorded);
  // A redaction marker is the same for everyone, so it would merge their conversations.
  return id !== undefined && withStandardRedactions(id).includes(REDACTED) ? undefined : id;
}

/** Redaction gives a pseudonym to whatever is read as an id here. */
export const ID_PLACES = {
  attributes: [...CONVERSATION.attributes, ...VAGUE_CONVERSATION.attributes, ...USER.attributes],
  metadata: [...CONVERSATION.metadata, ...USER.metadata],
  read: idOf,
};

function findId(spans: readonly Span[], keys: typeof USER): string | null {
  const read = (holder: Value | undefined, names: readonly string[]) => {
    for (const name of names) {
      const id = idOf(field(holder, name));
      if (id !== undefined) return id;
    }
    return undefined;
  };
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

export const conversationIdOf = (spans: readonly Span[]): string | null =>
  findId(spans, CONVERSATION) ?? findId(spans, VAGUE_CONVERSATION);

export const userIdOf = (spans: readonly Span[]): string | null => findId(spans, USER);

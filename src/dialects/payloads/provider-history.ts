import type { Span } from "../../trace/span.js";
import { field, type Value } from "../../util/value.js";
import { nameOf, opened } from "./fields.js";

const ID_KEYS = [
  "previous_response_id",
  "previousResponseId",
  "conversation",
  "previous_interaction_id",
  "previousInteractionId",
  "cached_content",
  "cachedContent",
];
const ID_ATTRIBUTES = [
  "gen_ai.request.previous_response.id",
  "gen_ai.request.previous_response_id",
  "openai.request.previous_response_id",
];
/** Attributes that hold a request's settings apart from its messages. */
const SETTINGS_ATTRIBUTES = ["llm.invocation_parameters", "langfuse.observation.model.parameters"];
/** Where clients and frameworks nest the settings of a request. */
const SETTINGS_KEYS = ["config", "kwargs", "model_kwargs", "extra_body"];
/** How Python prints a parameter that was left out. */
const NOT_GIVEN = /^(?:None$|NOT_GIVEN$|<)/;

function idAt(holder: Value | undefined, keys: readonly string[]): string | undefined {
  for (const key of keys) {
    const given = field(holder, key);
    const id = nameOf(field(given, "id") ?? given);
    if (id !== undefined && !NOT_GIVEN.test(id)) return id;
  }
  return undefined;
}

/** The provider's id for earlier turns that it keeps. Null if the request names none, and undefined if that is not known. */
export function previousIdOf({ input, output, attributes }: Span): string | null | undefined {
  for (const request of [input, ...SETTINGS_ATTRIBUTES.map((key) => opened(attributes[key]))]) {
    const id = idAt(request, ID_KEYS) ?? SETTINGS_KEYS.map((key) => idAt(field(request, key), ID_KEYS)).find(Boolean);
    if (id !== undefined) return id;
  }
  const id = idAt(output, ID_KEYS) ?? idAt(attributes, ID_ATTRIBUTES);
  if (id !== undefined) return id;
  const isWholeRequest = field(input, "model") !== undefined && field(input, "input") !== undefined;
  return isWholeRequest || field(output, "previous_response_id") === null ? null : undefined;
}

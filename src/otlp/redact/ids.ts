// Conversation and user ids that redaction would hide become pseudonyms. A marker would make all of them one id.
import { unwrapJson } from "../../util/json.js";
import { field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import type { Redactor } from "./redactor.js";

const METADATA = "metadata";

export const mayHoldId = (key: string, { idPlaces }: Redactor): boolean =>
  key === METADATA || idPlaces.attributes.includes(key);

/** An id that arrives already redacted may be anyone's, and a pseudonym would hide that. */
function idIn(value: Value | undefined, { idPlaces }: Redactor): string | undefined {
  const id = idPlaces.read(value);
  return id?.includes(REDACTED) ? undefined : id;
}

/** The attribute's redacted value with pseudonyms for its ids, or undefined if redaction would hide no id in it. */
export function withPseudonyms(key: string, value: Value, redactor: Redactor): string | undefined {
  if (key === METADATA) return typeof value === "string" ? metadataWithPseudonyms(value, redactor) : undefined;
  const id = idIn(value, redactor);
  if (id === undefined) return undefined;
  const hidden = redactor.removesKey(key) || [key, id].some((text) => redactor.redactText(text) !== text);
  return hidden ? redactor.pseudonymOf(id) : undefined;
}

function metadataWithPseudonyms(text: string, redactor: Redactor): string | undefined {
  const keys = redactor.idPlaces.metadata.filter((key) => text.includes(key));
  if (keys.length === 0) return undefined;
  const recorded = unwrapJson(text);
  const redacted = redactor.removesKey(METADATA) ? {} : unwrapJson(redactor.redactText(text));
  const pseudonyms: ValueMap = {};
  for (const key of keys) {
    const id = idIn(field(recorded, key), redactor);
    if (id !== undefined && id !== idIn(field(redacted, key), redactor)) pseudonyms[key] = redactor.pseudonymOf(id);
  }
  if (Object.keys(pseudonyms).length === 0) return undefined;
  return JSON.stringify({ ...(isMap(redacted) ? redacted : {}), ...pseudonyms });
}

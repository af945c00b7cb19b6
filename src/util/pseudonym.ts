import { createHmac, hash } from "node:crypto";
import { REDACTED, type Value } from "./value.js";

const PREFIX = "pseudonym_";
const WHOLE = /^pseudonym_[\da-f]{32}$/;
const ANYWHERE = /pseudonym_[\da-f]{32}/g;

/** An id's digest comes first, so that a client can ask for a pseudonym without sending the id. */
export const idDigest = (id: string): string => hash("sha256", id.toWellFormed());

export const pseudonymOfDigest = (key: string, digest: string): string =>
  PREFIX + createHmac("sha256", key).update(digest).digest("hex").slice(0, 32);

export const isPseudonym = (value: Value): boolean => typeof value === "string" && WHOLE.test(value);

/** What stands for a redacted id. A pseudonym stands for itself, because a trace may be redacted twice. */
export const pseudonymOf = (key: string, id: string): string =>
  isPseudonym(id) ? id : pseudonymOfDigest(key, idDigest(id));

export const replacePseudonyms = (text: string, replace: (pseudonym: string) => string): string =>
  text.includes(PREFIX) ? text.replace(ANYWHERE, replace) : text;

/** A check cannot know what a pseudonym stands for, so it must read one as redacted text. */
export const maskPseudonyms = (text: string): string => replacePseudonyms(text, () => REDACTED);

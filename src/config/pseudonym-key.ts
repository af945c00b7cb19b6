import { randomBytes } from "node:crypto";
import { InputError } from "../util/errors.js";

const MIN_KEY_LENGTH = 32;

/** The user's own key for the pseudonyms of redacted ids, if one is set. */
export function givenPseudonymKey(): string | undefined {
  const key = process.env.SPANJUDGE_PSEUDONYM_KEY || undefined;
  if (key === undefined || key.length >= MIN_KEY_LENGTH) return key;
  throw new InputError(
    "bad_key",
    `SPANJUDGE_PSEUDONYM_KEY has ${key.length} characters, and needs at least ${MIN_KEY_LENGTH}. Make one with \`openssl rand -hex 32\`.`,
  );
}

export const newPseudonymKey = (): string => randomBytes(32).toString("hex");

let processKey: string | undefined;

/** The key where there is no store. All configs of a process share it, so that they agree on a conversation. */
export function localPseudonymKey(): string {
  processKey ??= newPseudonymKey();
  return givenPseudonymKey() ?? processKey;
}

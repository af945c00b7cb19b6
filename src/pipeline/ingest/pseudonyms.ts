import { hash } from "node:crypto";
import type { Config } from "../../config/load.js";
import { givenPseudonymKey, newPseudonymKey } from "../../config/pseudonym-key.js";
import { indexable } from "../../store/db/database.js";
import type { Store } from "../../store/store.js";
import { InputError } from "../../util/errors.js";
import { pseudonymOf } from "../../util/pseudonym.js";

const fingerprintOf = (key: string): string => hash("sha256", `pseudonym key ${key}`);

/** The store's key, or undefined if it has never needed one. Throws if this node would use another key. */
async function existingKey(store: Store): Promise<string | undefined> {
  const stored = await store.pseudonymKey.read();
  if (!stored) return undefined;
  const key = givenPseudonymKey() ?? stored.secret;
  if (key !== null && fingerprintOf(key) === stored.fingerprint) return key;
  const hint = stored.secret === null ? "Set SPANJUDGE_PSEUDONYM_KEY to that key" : "Unset SPANJUDGE_PSEUDONYM_KEY";
  throw new InputError(
    "conflict",
    `This store's redacted ids were made with a key that this node is not using, so their traces could not be found or deleted. ${hint}.`,
  );
}

/** The store's key, which is made on first use. */
export async function pseudonymKeyOf(store: Store): Promise<string> {
  const existing = await existingKey(store);
  if (existing !== undefined) return existing;
  const given = givenPseudonymKey();
  const key = given ?? newPseudonymKey();
  await store.pseudonymKey.offer({ fingerprint: fingerprintOf(key), secret: given ? null : key });
  return pseudonymKeyOf(store);
}

/** The config, with pseudonyms that are the same on every node and after a restart. */
export async function withStoreKey(config: Config, store: Store): Promise<Config> {
  const { redact } = config.decoding;
  if (!redact) {
    // A wrong key should stop the start, not the first deletion.
    await existingKey(store);
    return config;
  }
  const key = await pseudonymKeyOf(store);
  return {
    ...config,
    decoding: { ...config.decoding, redact: { ...redact, pseudonymOf: (id) => pseudonymOf(key, id) } },
  };
}

/** Every form in which an id may be stored, its pseudonym first. Today's config cannot tell: `redact` may have changed. */
export async function storedForms(store: Store, id: string): Promise<string[]> {
  return (await formsOfIds(store))(id);
}

/** `storedForms` for many ids. */
export async function formsOfIds(store: Store): Promise<(id: string) => string[]> {
  const key = await existingKey(store);
  return (id) => [...new Set(key === undefined ? [indexable(id)] : [pseudonymOf(key, id), indexable(id)])];
}

/** The id's pseudonym if a trace has that, or else the id itself. */
export async function storedId(store: Store, name: "conversation_id" | "user_id", id: string): Promise<string> {
  const [first = id, second] = await storedForms(store, id);
  if (second === undefined) return first;
  const { items } = await store.traces.places({ [name]: first }, { limit: 1 });
  return items.length > 0 ? first : second;
}

/** The filter, with its ids as they are stored. */
export async function withStoredIds<Filter extends { conversation_id?: string; user_id?: string }>(
  store: Store,
  filter: Filter,
): Promise<Filter> {
  const { conversation_id, user_id } = filter;
  return {
    ...filter,
    conversation_id: conversation_id && (await storedId(store, "conversation_id", conversation_id)),
    user_id: user_id && (await storedId(store, "user_id", user_id)),
  };
}

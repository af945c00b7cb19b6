import type { Sql } from "./db/database.js";

export interface StoredKey {
  /** Identifies the key without revealing it. */
  fingerprint: string;
  /** Null where the user keeps the key outside the store. */
  secret: string | null;
}

/** The key for the pseudonyms of redacted ids. It never changes, or a user's earlier traces could not be found. */
export interface PseudonymKeyStore {
  read(): Promise<StoredKey | undefined>;
  /** Does nothing if there is a key already, so nodes that start together all read the same one. */
  offer(key: StoredKey): Promise<void>;
}

export const sqlPseudonymKeyStore = (sql: Sql): PseudonymKeyStore => ({
  read: async () => (await sql.query<StoredKey>("SELECT fingerprint, secret FROM pseudonym_key"))[0],

  async offer({ fingerprint, secret }) {
    await sql.query(
      "INSERT INTO pseudonym_key (id, fingerprint, secret) VALUES (1, ?, ?) ON CONFLICT (id) DO NOTHING",
      [fingerprint, secret],
    );
  },
});

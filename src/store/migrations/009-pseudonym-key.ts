export const pseudonymKey = (): string[] => [
  // At most one row. `secret` is null where the key comes from the environment.
  "CREATE TABLE pseudonym_key (id INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL, secret TEXT)",
];

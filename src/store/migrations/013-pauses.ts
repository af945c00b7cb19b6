export const pauses = (): string[] => [
  "ALTER TABLE pauses ADD COLUMN ends_at BIGINT",
  // Set if the cause is a spent budget: the version of the rule that had this budget.
  "ALTER TABLE pauses ADD COLUMN budget_version INTEGER",
  // An earlier reason may quote a prompt.
  "UPDATE pauses SET reason = 'The model provider refuses requests'",
];

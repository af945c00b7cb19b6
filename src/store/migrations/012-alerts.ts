export const alerts = (): string[] => [
  // Since when the alert has been waiting to fire or to resolve.
  "ALTER TABLE alerts ADD COLUMN pending_since BIGINT",
];

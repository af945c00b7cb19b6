export const retention = (): string[] => [
  // Deleting a turn finds what may quote it through these indexes, without reading the conversation's other turns.
  "CREATE INDEX scores_by_conversation ON scores (conversation_id, rule) WHERE conversation_id IS NOT NULL",
  "ALTER TABLE replies ADD COLUMN conversation_id TEXT",
  `UPDATE replies SET conversation_id = traces.conversation_id FROM traces
   WHERE traces.trace_id = replies.trace_id AND traces.conversation_id IS NOT NULL`,
  "CREATE INDEX replies_by_conversation ON replies (conversation_id) WHERE conversation_id IS NOT NULL",

  // From this format on, a roll-up is deleted with its last score.
  "DELETE FROM rollups WHERE n = 0",
];

import type { SqlDialect } from "../db/database.js";

export const review = ({ serial }: SqlDialect): string[] => [
  // scores holds the definitions of what reviewers are asked, as JSON.
  `CREATE TABLE review_queues (
    id ${serial},
    name TEXT NOT NULL UNIQUE,
    description TEXT NOT NULL,
    scores TEXT NOT NULL,
    created_at BIGINT NOT NULL
  )`,

  // An item is open, done or skipped. An open one is claimed while claimed_until lies ahead, so a lease ends by itself.
  // span_id is empty for a whole trace, because two nulls would not count as the same item.
  `CREATE TABLE review_items (
    id ${serial},
    queue BIGINT NOT NULL,
    trace_id TEXT NOT NULL,
    span_id TEXT NOT NULL,
    priority INTEGER NOT NULL,
    state TEXT NOT NULL,
    reviewer TEXT,
    claimed_until BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    UNIQUE (trace_id, queue, span_id)
  )`,
  "CREATE INDEX review_items_in_turn ON review_items (queue, state, priority DESC, id)",
  "CREATE INDEX review_items_claimed ON review_items (queue, claimed_until) WHERE state = 'open'",
];

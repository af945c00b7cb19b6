import type { ReviewQuestion } from "../../review/question.js";
import { InputError } from "../../util/errors.js";
import { clip } from "../../util/value.js";
import type { Database, Sql } from "../db/database.js";
import { iso } from "../db/paging.js";

export const ITEM_STATES = ["pending", "claimed", "done", "skipped"] as const;
export type ItemState = (typeof ITEM_STATES)[number];

export interface ReviewQueue {
  name: string;
  description: string;
  scores: ReviewQuestion[];
  counts: Record<ItemState, number>;
  created_at: string;
}

type Change = Pick<ReviewQueue, "name"> & Partial<Pick<ReviewQueue, "description" | "scores">>;

/** An unknown name throws `not_found`. */
export interface ReviewQueueStore {
  /** Omitted fields are unchanged. A new queue without `scores` asks for one boolean under its own name. */
  save(change: Change, options: { onlyNew: boolean }, now: number): Promise<{ queue: ReviewQueue; created: boolean }>;
  /** Sorted by name. */
  list(now: number): Promise<ReviewQueue[]>;
  get(name: string, now: number): Promise<ReviewQueue>;
  /** Also deletes the queue's items. Human scores are kept. */
  remove(name: string): Promise<void>;
}

interface QueueRow {
  id: number;
  name: string;
  description: string;
  scores: string;
  created_at: number;
}

/** An item's state as users see it. Its one parameter is the current time. */
export const STATE_AT = "CASE WHEN state <> 'open' THEN state WHEN claimed_until > ? THEN 'claimed' ELSE 'pending' END";

const findRow = async (sql: Sql, name: string) =>
  (await sql.query<QueueRow>("SELECT * FROM review_queues WHERE name = ?", [name]))[0];

export async function queueRow(sql: Sql, name: string): Promise<QueueRow> {
  const row = await findRow(sql, name);
  if (row) return row;
  throw new InputError("not_found", `There is no queue named "${clip(name, 200)}". GET /api/v1/queues lists them.`);
}

/** Changes to one queue run one at a time, across nodes. People work slowly enough for that. */
export const queueLock = (name: string) => ({ lock: `review ${name}` });

async function queueOf(sql: Sql, row: QueueRow, now: number): Promise<ReviewQueue> {
  const counts = { pending: 0, claimed: 0, done: 0, skipped: 0 };
  const text = `SELECT ${STATE_AT} AS seen, count(*) AS n FROM review_items WHERE queue = ? GROUP BY 1`;
  for (const { seen, n } of await sql.query<{ seen: ItemState; n: number }>(text, [now, row.id])) counts[seen] = n;
  const { name, description } = row;
  return { name, description, scores: JSON.parse(row.scores), counts, created_at: iso(row.created_at) };
}

export const sqlReviewQueueStore = (database: Database): ReviewQueueStore => ({
  save: ({ name, description, scores }, { onlyNew }, now) =>
    database.transaction(async (sql) => {
      const old = await findRow(sql, name);
      if (old && onlyNew)
        throw new InputError("conflict", `A queue named "${name}" exists. PUT /api/v1/queues/{name} changes it.`);
      const asked = scores ?? (old ? JSON.parse(old.scores) : [{ name, type: "boolean" }]);
      await sql.query(
        `INSERT INTO review_queues (name, description, scores, created_at) VALUES (?, ?, ?, ?)
         ON CONFLICT (name) DO UPDATE SET description = excluded.description, scores = excluded.scores`,
        [name, description ?? old?.description ?? "", JSON.stringify(asked), now],
      );
      return { queue: await queueOf(sql, await queueRow(sql, name), now), created: !old };
    }, queueLock(name)),

  async list(now) {
    const queues = [];
    for (const row of await database.query<QueueRow>("SELECT * FROM review_queues ORDER BY name"))
      queues.push(await queueOf(database, row, now));
    return queues;
  },

  get: async (name, now) => queueOf(database, await queueRow(database, name), now),

  remove: (name) =>
    database.transaction(async (sql) => {
      const { id } = await queueRow(sql, name);
      await sql.query("DELETE FROM review_items WHERE queue = ?", [id]);
      await sql.query("DELETE FROM review_queues WHERE id = ?", [id]);
    }, queueLock(name)),
});

import type { Opinion } from "../../review/human-score.js";
import type { ReviewQuestion } from "../../review/question.js";
import { InputError } from "../../util/errors.js";
import type { Database, Sql } from "../db/database.js";
import { iso, type Page, type PageRequest, pageOf, positionOf, where } from "../db/paging.js";
import { saveOpinions } from "./human-scores.js";
import { type ItemState, queueLock, queueRow, STATE_AT } from "./queues.js";

export interface ReviewItem {
  id: string;
  trace_id: string;
  span_id: string | null;
  priority: number;
  state: ItemState;
  reviewer: string | null;
  claimed_until: string | null;
  created_at: string;
}

export type ReviewSubject = Pick<ReviewItem, "trace_id" | "span_id">;

/** An item, and the reviewer who claims to hold its lease. */
interface ItemLease {
  queue: string;
  id: string;
  reviewer?: string;
}

/** An unknown queue or item throws `not_found`. */
export interface ReviewItemStore {
  /** A subject is added to a queue only once, whatever its state. Subjects whose trace is not stored are skipped. */
  add(
    queue: string,
    subjects: ReviewSubject[],
    priority: number,
    now: number,
  ): Promise<{ added: number; already: number }>;
  /** In the order in which they are handed out. */
  list(queue: string, state: ItemState | undefined, page: PageRequest, now: number): Promise<Page<ReviewItem>>;
  /** Leases the pending item of highest priority, the oldest first, or renews the one that a named reviewer holds. */
  next(queue: string, reviewer: string | undefined, now: number): Promise<ReviewItem | undefined>;
  /**
   * Saves the answers and ends the item, atomically. `read` returns the answers to the queue's questions, and may
   * throw. Throws `conflict` unless the reviewer was the last to lease the item: an expired lease is valid until
   * someone else leases it.
   */
  submit(claim: ItemLease, read: (questions: ReviewQuestion[]) => Opinion[], now: number): Promise<ReviewItem>;
  /** Ends the item without scores. The lease is checked as in `submit`. */
  skip(claim: ItemLease, now: number): Promise<ReviewItem>;
}

export const LEASE_MS = 30 * 60_000;
export const MAX_PRIORITY = 1_000_000;

interface Row extends Pick<ReviewItem, "trace_id" | "priority" | "reviewer"> {
  id: number;
  span_id: string;
  state: "open" | "done" | "skipped";
  claimed_until: number;
  created_at: number;
}

function itemOf(row: Row, now: number): ReviewItem {
  const state = row.state !== "open" ? row.state : row.claimed_until > now ? "claimed" : "pending";
  return {
    id: row.id.toString(16),
    trace_id: row.trace_id,
    span_id: row.span_id || null,
    priority: row.priority,
    state,
    reviewer: state === "pending" ? null : row.reviewer,
    claimed_until: state === "claimed" ? iso(row.claimed_until) : null,
    created_at: iso(row.created_at),
  };
}

const noSuchItem = () =>
  new InputError(
    "not_found",
    "The queue has no item with that id. Its trace may have been deleted: take the next one.",
  );

async function heldRow(sql: Sql, queue: number, { id, reviewer }: ItemLease): Promise<Row> {
  const key = /^[0-9a-f]{1,13}$/.test(id) ? Number.parseInt(id, 16) : 0;
  const [row] = await sql.query<Row>("SELECT * FROM review_items WHERE id = ? AND queue = ?", [key, queue]);
  if (!row) throw noSuchItem();
  if (row.state !== "open") throw new InputError("conflict", `The item is ${row.state} already. Take the next one.`);
  if (row.claimed_until > 0 && row.reviewer === (reviewer ?? null)) return row;
  throw new InputError(
    "conflict",
    "You do not hold this item. Take one with POST /api/v1/queues/{name}/next, and give the same `reviewer` here.",
  );
}

async function end(sql: Sql, row: Row, state: Row["state"], now: number): Promise<ReviewItem> {
  await sql.query("UPDATE review_items SET state = ? WHERE id = ?", [state, row.id]);
  return itemOf({ ...row, state }, now);
}

export function sqlReviewItemStore(database: Database): ReviewItemStore {
  const { inList, forUpdate, skipLocked } = database.dialect;
  const inQueue = <T>(name: string, work: (sql: Sql, queue: { id: number; scores: string }) => Promise<T>) =>
    database.transaction(async (sql) => work(sql, await queueRow(sql, name)), queueLock(name));

  return {
    add: (name, subjects, priority, now) =>
      inQueue(name, async (sql, queue) => {
        // The traces are locked, so that no item outlives a trace that is being deleted.
        const traces = await sql.query<{ trace_id: string }>(
          `SELECT trace_id FROM traces WHERE trace_id ${inList} AND span_count > 0 ORDER BY trace_id ${forUpdate}`,
          [subjects.map(({ trace_id }) => trace_id)],
        );
        const stored = new Set(traces.map(({ trace_id }) => trace_id));
        const wanted = new Map(
          subjects.filter(({ trace_id }) => stored.has(trace_id)).map((one) => [`${one.trace_id}${one.span_id}`, one]),
        );
        const { length: added } = await sql.queryEach(
          `INSERT INTO review_items (queue, trace_id, span_id, priority, state, created_at) VALUES (?, ?, ?, ?, ?, ?)
           ON CONFLICT DO NOTHING RETURNING id`,
          [...wanted.values()].map(({ trace_id, span_id }) => [
            queue.id,
            trace_id,
            span_id ?? "",
            priority,
            "open",
            now,
          ]),
        );
        return { added, already: wanted.size - added };
      }),

    async list(name, state, { limit, cursor }, now) {
      const { clause, params } = where(
        { "queue = ?": (await queueRow(database, name)).id, "seen = ?": state },
        { [`(CAST(${MAX_PRIORITY} - priority AS BIGINT), id) > (?, ?)`]: positionOf(cursor) },
      );
      const rows = await database.query<Row>(
        `SELECT * FROM (SELECT *, ${STATE_AT} AS seen FROM review_items) AS items ${clause}
         ORDER BY priority DESC, id LIMIT ?`,
        [now, ...params, limit + 1],
      );
      return pageOf(
        rows,
        limit,
        (row) => [MAX_PRIORITY - row.priority, row.id],
        (row) => itemOf(row, now),
      );
    },

    next: (name, reviewer, now) =>
      inQueue(name, async (sql, queue) => {
        async function lease(condition: string, params: (string | number)[]) {
          const [row] = await sql.query<Row>(
            `UPDATE review_items SET reviewer = ?, claimed_until = ? WHERE id =
               (SELECT id FROM review_items WHERE queue = ? AND state = 'open' AND ${condition} LIMIT 1 ${skipLocked})
             RETURNING *`,
            [reviewer ?? null, now + LEASE_MS, queue.id, ...params],
          );
          return row && itemOf(row, now);
        }
        const held = reviewer ? await lease("claimed_until > ? AND reviewer = ?", [now, reviewer]) : undefined;
        // `+ 0` keeps the planner on the index that is already in this order.
        return held ?? lease("claimed_until + 0 <= ? ORDER BY priority DESC, id", [now]);
      }),

    submit: (claim, read, now) =>
      inQueue(claim.queue, async (sql, queue) => {
        const row = await heldRow(sql, queue.id, claim);
        const opinions = read(JSON.parse(queue.scores)).map((opinion) => ({
          ...opinion,
          span_id: row.span_id || undefined,
          reviewer: claim.reviewer,
          details: { ...opinion.details, queue: claim.queue },
        }));
        if (!(await saveOpinions(sql, row.trace_id, opinions, now))) throw noSuchItem();
        return end(sql, row, "done", now);
      }),

    skip: (claim, now) =>
      inQueue(claim.queue, async (sql, queue) => end(sql, await heldRow(sql, queue.id, claim), "skipped", now)),
  };
}

import { setImmediate } from "node:timers/promises";
import type { Score } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";

/** A score as it is exported, with the service that it judges. */
export type Outgoing = Omit<Score, "details"> & { service: string };

export interface Outbox {
  /** Leases the oldest scores that await export. */
  claim(limits: { scores: number; leaseMs: number }, now: number): Promise<{ key: number; score: Outgoing }[]>;
  /** Moves the end of a lease: later to keep it, sooner to release the scores. */
  holdUntil(keys: readonly number[], until: number): Promise<void>;
  remove(keys: readonly number[]): Promise<void>;
  count(): Promise<number>;
  /** Drops the oldest scores until `limit` are left, and returns how many it dropped. Leased scores are kept. */
  trim(limit: number, now: number): Promise<number>;
}

const TRIM_BATCH = 1000;

const exporting = new WeakSet<Sql>();

/** Wraps the database so that every score saved in one of its transactions is also added to the outbox. */
export const withOutbox = (database: Database): Database => ({
  ...database,
  transaction: (work, options) =>
    database.transaction((sql) => {
      exporting.add(sql);
      return work(sql);
    }, options),
});

export const hasOutbox = (sql: Sql): boolean => exporting.has(sql);

export async function withdrawFromOutbox(sql: Sql, scoreIds: readonly string[]): Promise<void> {
  if (scoreIds.length > 0) await sql.query(`DELETE FROM outbox WHERE score_id ${sql.dialect.inList}`, [scoreIds]);
}

export async function addToOutbox(
  sql: Sql,
  added: readonly { trace: number; service: string; score: Score }[],
): Promise<void> {
  await sql.queryEach(
    "INSERT INTO outbox (trace, score_id, body) VALUES (?, ?, ?)",
    added.map(({ trace, service, score: { details: _, ...score } }) => [
      trace,
      score.id,
      JSON.stringify({ ...score, span_ids: score.span_ids.slice(0, 1), service } satisfies Outgoing),
    ]),
  );
}

export function sqlOutbox(database: Database): Outbox {
  const { inList, skipLocked } = database.dialect;
  const redoable = <T>(work: (sql: Sql) => Promise<T>) => database.transaction(work, { redoable: true });
  const hold = (sql: Sql, keys: readonly number[], until: number) =>
    sql.query(`UPDATE outbox SET leased_until = ? WHERE id ${inList}`, [until, keys]);
  const count = async () => (await database.query<{ n: number }>("SELECT count(*) AS n FROM outbox"))[0]?.n ?? 0;

  return {
    claim: ({ scores, leaseMs }, now) =>
      redoable(async (sql) => {
        const rows = await sql.query<{ id: number; body: string }>(
          `SELECT id, body FROM outbox WHERE leased_until <= ? ORDER BY id LIMIT ? ${skipLocked}`,
          [now, scores],
        );
        const keys = rows.map(({ id }) => id);
        if (keys.length > 0) await hold(sql, keys, now + leaseMs);
        return rows.map(({ id, body }) => ({ key: id, score: JSON.parse(body) as Outgoing }));
      }),

    async holdUntil(keys, until) {
      await redoable((sql) => hold(sql, keys, until));
    },

    async remove(keys) {
      await redoable((sql) => sql.query(`DELETE FROM outbox WHERE id ${inList}`, [keys]));
    },

    count,

    async trim(limit, now) {
      const [ids] = await database.query<{ first: number | null; last: number | null }>(
        "SELECT (SELECT min(id) FROM outbox) AS first, (SELECT max(id) FROM outbox) AS last",
      );
      // The newest ids are never dropped, even if two nodes trim at once. If there are no others, no count is needed.
      const lastToDrop = (ids?.last ?? 0) - limit;
      if (lastToDrop < (ids?.first ?? 0)) return 0;
      const excess = (await count()) - limit;
      let dropped = 0;
      while (dropped < excess) {
        const gone = await redoable((sql) =>
          sql.query(
            `DELETE FROM outbox WHERE id IN
               (SELECT id FROM outbox WHERE id <= ? AND leased_until <= ? ORDER BY id LIMIT ? ${skipLocked}) RETURNING 1`,
            [lastToDrop, now, Math.min(TRIM_BATCH, excess - dropped)],
          ),
        );
        if (gone.length === 0) break;
        dropped += gone.length;
        await setImmediate();
      }
      return dropped;
    },
  };
}

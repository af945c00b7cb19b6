import { hash } from "node:crypto";
import type { Database, Sql } from "../db/database.js";
import { scrubbing } from "../db/scrub.js";

/** One state of a conversation's record. An id is never used again, and each change raises the version. */
export interface RecordHead {
  id: number;
  version: number;
  /** 1 if the record has lost entries. */
  truncated: number;
}

export interface RecordChange {
  /** The conversation's id as it is stored from now on. By default it stays as it is. */
  renameTo?: string;
  remove: readonly number[];
  put?: { seq: number; at: number; body: string };
  truncated: boolean;
}

/** The guard's record of each conversation. `forms` are the forms in which a conversation's id may be stored. */
export interface GuardRecordStore {
  head(forms: readonly string[]): Promise<RecordHead | undefined>;
  /** One snapshot, in the order of `seq`. `body` is null for an entry that is unchanged since the version. */
  read(id: number, since: number): Promise<{ head?: RecordHead; rows: { seq: number; body: string | null }[] }>;
  /**
   * Applies the change if the record is still at `base`, or is still absent if that is an id. Durable on return.
   * Returns undefined if another change came first: read again, and decide again.
   */
  write(base: RecordHead | string, change: RecordChange, now: number): Promise<RecordHead | undefined>;
  /** Deletes the entries, and returns how many there were. A record that had any is `truncated` from then on. */
  erase(forms: readonly string[], now: number): Promise<number>;
  /** Deletes one batch of old entries, and of those of idle records. Returns whether there may be more. */
  expire(limits: { madeBefore: number; idleSince: number }, now: number): Promise<boolean>;
}

/** How long an emptied record is kept, so that a resumed conversation is still known to lack its start. */
const EMPTY_RETENTION_MS = 90 * 86_400_000;
const BATCH_RECORDS = 50;
const HEAD = "id, version, truncated";

const subjectOf = (conversationId: string): string => hash("sha256", `guard ${conversationId}`).slice(0, 32);

/** Call it in a transaction. Returns how many entries were deleted. */
export async function eraseGuardRecords(sql: Sql, forms: readonly string[], now: number): Promise<number> {
  if (forms.length === 0) return 0;
  const { inList } = sql.dialect;
  const emptied = await sql.query<{ id: number }>(
    `UPDATE guard_records SET version = version + 1, truncated = 1, oldest_at = NULL, changed_at = ?
     WHERE subject ${inList} AND oldest_at IS NOT NULL RETURNING id`,
    [now, forms.map(subjectOf)],
  );
  if (emptied.length === 0) return 0;
  const ids = emptied.map(({ id }) => id);
  return (await sql.query(`DELETE FROM guard_entries WHERE record ${inList} RETURNING 1`, [ids])).length;
}

async function advance(sql: Sql, base: RecordHead | string, change: RecordChange, now: number) {
  const truncated = Number(change.truncated);
  if (typeof base === "string") {
    return sql.query<RecordHead>(
      `INSERT INTO guard_records (subject, version, truncated, oldest_at, changed_at) VALUES (?, 1, ?, ?, ?)
       ON CONFLICT (subject) DO NOTHING RETURNING ${HEAD}`,
      [subjectOf(base), truncated, now, now],
    );
  }
  return sql.query<RecordHead>(
    `UPDATE guard_records SET version = version + 1, truncated = ?, oldest_at = coalesce(oldest_at, ?), changed_at = ?,
       subject = coalesce(?, subject)
     WHERE id = ? AND version = ? RETURNING ${HEAD}`,
    [truncated, now, now, change.renameTo === undefined ? null : subjectOf(change.renameTo), base.id, base.version],
  );
}

export function sqlGuardRecordStore(database: Database): GuardRecordStore {
  const { inList, skipLocked } = database.dialect;
  return {
    async head(forms) {
      const subjects = forms.map(subjectOf);
      const text = `SELECT ${HEAD}, subject FROM guard_records WHERE subject ${inList}`;
      const rows = await database.query<RecordHead & { subject: string }>(text, [subjects]);
      return rows.find(({ subject }) => subject === subjects[0]) ?? rows[0];
    },

    async read(id, since) {
      const rows = await database.query<RecordHead & { seq: number | null; body: string | null }>(
        `SELECT id, records.version, truncated, seq, CASE WHEN entries.version > ? THEN body END AS body
         FROM guard_records records LEFT JOIN guard_entries entries ON record = id WHERE id = ? ORDER BY seq`,
        [since, id],
      );
      const [first] = rows;
      return {
        head: first && { id, version: first.version, truncated: first.truncated },
        rows: rows.flatMap(({ seq, body }) => (seq === null ? [] : { seq, body })),
      };
    },

    write: (base, change, now) =>
      database.transaction(async (sql) => {
        const [head] = await advance(sql, base, change, now);
        if (!head) return undefined;
        const { remove, put } = change;
        if (remove.length > 0)
          await sql.query(`DELETE FROM guard_entries WHERE record = ? AND seq ${inList}`, [head.id, remove]);
        if (put) {
          await sql.query(
            `INSERT INTO guard_entries (record, seq, version, made_at, body) VALUES (?, ?, ?, ?, ?)
             ON CONFLICT (record, seq) DO UPDATE SET version = excluded.version, made_at = excluded.made_at, body = excluded.body`,
            [head.id, put.seq, head.version, put.at, put.body],
          );
        }
        return head;
      }),

    erase: (forms, now) =>
      database.transaction((sql) => scrubbing(database, sql, () => eraseGuardRecords(sql, forms, now))),

    expire: ({ madeBefore, idleSince }, now) =>
      database.transaction(
        async (sql) => {
          const due = await sql.query<{ id: number; changed_at: number }>(
            `SELECT id, changed_at FROM guard_records WHERE oldest_at < ? AND (oldest_at < ? OR changed_at < ?)
             LIMIT ? ${skipLocked}`,
            [Math.max(madeBefore, idleSince), madeBefore, idleSince, BATCH_RECORDS],
          );
          for (const { id, changed_at } of due) {
            // Only the start of a record may be missing, also where the clocks of two nodes disagree.
            const gone = await sql.query(
              `DELETE FROM guard_entries WHERE record = ?
               AND seq <= (SELECT max(seq) FROM guard_entries WHERE record = ? AND made_at < ?) RETURNING 1`,
              [id, id, changed_at < idleSince ? Number.MAX_SAFE_INTEGER : madeBefore],
            );
            await sql.query(
              `UPDATE guard_records SET version = version + 1, truncated = CASE WHEN ? > 0 THEN 1 ELSE truncated END,
                 oldest_at = (SELECT min(made_at) FROM guard_entries WHERE record = ?), changed_at = ? WHERE id = ?`,
              [gone.length, id, changed_at < idleSince ? now : changed_at, id],
            );
          }
          const forgotten = await sql.query(
            `DELETE FROM guard_records WHERE id IN (
               SELECT id FROM guard_records WHERE oldest_at IS NULL AND changed_at < ? LIMIT ? ${skipLocked}
             ) RETURNING 1`,
            [Math.min(now, madeBefore || now) - EMPTY_RETENTION_MS, BATCH_RECORDS],
          );
          return due.length === BATCH_RECORDS || forgotten.length === BATCH_RECORDS;
        },
        { redoable: true },
      ),
  };
}

import { addToCounter } from "../db/counters.js";
import type { Database, Param, Sql } from "../db/database.js";
import { iso } from "../db/paging.js";
import { refreshStatuses, replaceScores, ruleScoresOf, type ScoreRow } from "../scores/rows.js";
import { deletedAt, writeTombstones } from "./tombstones.js";

/** Everything that hangs on a trace: by the trace's row `id`, or by its `trace_id`. A new such table gets a line here. */
const OF_A_TRACE: readonly [rows: string, by: "id" | "trace_id"][] = [
  ["scores WHERE trace", "id"],
  ["chunks WHERE trace", "id"],
  ["jobs WHERE scope = 'trace' AND subject", "trace_id"],
  ["replies WHERE trace_id", "trace_id"],
  ["review_items WHERE trace_id", "trace_id"],
  ["outbox WHERE trace", "id"],
  ["traces WHERE id", "id"],
];

const DAY_MS = 86_400_000;
/** How long a conversation may lie dormant, after its last turn has gone, and still be known to lack turns. */
const GAP_MEMORY_MS = 90 * DAY_MS;

/** What goes by its own age. */
const leftovers = (before: number): [table: string, key: string, condition: string, bound: Param][] => [
  ["replies", "key", "created_at < ?", before],
  ["spending", "rule, day", "day < ?", iso(before).slice(0, 10)],
  ["rollups", "rule, width, starts_at, rule_version, service, status, bin", "n = 0 AND starts_at < ?", before],
  ["losses", "subject_hash", "lost_at < ?", before - GAP_MEMORY_MS],
];

/** What one transaction may delete, so that a commit of new spans never waits long behind it. */
const BATCH = { traces: 100, records: 4000, leftovers: 500 };

export interface DeletionCandidate {
  trace_id: string;
  /** 1 where the row may not know the trace's user and conversation: it awaits scoring, or was set aside. */
  unread: number;
}

export type DeletionSelection = { trace_ids: readonly string[] } | { user_id: string } | { before: number };

interface EraseOptions {
  /** Conversations that the traces belong to, where their rows do not say so yet. */
  conversations: readonly string[];
  /** Someone asked for this: it waits for the disk, SQLite overwrites the freed pages, and late replies are not cached. */
  scrub: boolean;
}

export interface DeletionStore {
  /** The oldest of the selected traces, as many as one call of `erase` should take. Rows with only logs are among them. */
  next(selection: DeletionSelection): Promise<DeletionCandidate[]>;
  /** The ids of all traces whose rows may not know their user. */
  unread(): Promise<string[]>;
  /**
   * Deletes the traces and all that hangs on them, atomically, and gives how many had spans. Their conversations, and
   * those named, lose their own scores and are marked as lacking a turn.
   */
  erase(traceIds: readonly string[], options: EraseOptions, now: number): Promise<number>;
  /** Deletes a batch of each kind of old leftover, and says whether there may be more. */
  sweep(before: number): Promise<boolean>;
  /** Empties SQLite's write-ahead log, which holds earlier copies of pages, unless a reader needs it. */
  dropOldPages(): Promise<void>;
  /** Whether a turn was deleted, so that nothing may be concluded from absence. */
  lostTurn(conversationId: string): Promise<boolean>;
}

interface Row {
  id: number;
  trace_id: string;
  span_count: number;
  conversation_id: string | null;
}

/** A turn's scores and its conversation's lie side by side. The version of the rule that gave one tells them apart. */
async function ofConversationRules(sql: Sql, scores: readonly ScoreRow[]): Promise<ScoreRow[]> {
  const versions = await sql.query<{ name: string; version: number; body: string | null }>(
    `SELECT name, version, body FROM definitions WHERE kind = 'rule' AND name ${sql.dialect.inList}`,
    [[...new Set(scores.map(({ rule }) => rule))]],
  );
  const wide = new Set(
    versions.flatMap(({ name, version, body }) =>
      JSON.parse(body ?? "null")?.scope === "conversation" ? `${version} ${name}` : [],
    ),
  );
  return scores.filter((score) => wide.has(`${score.rule_version} ${score.rule}`));
}

/** Takes from conversations all that may quote a deleted turn, and gives the scores that must go. */
async function unscore(sql: Sql, ids: readonly string[], scrub: boolean, now: number): Promise<ScoreRow[]> {
  const { inList, forUpdate } = sql.dialect;
  await writeTombstones(sql, "conversation", ids, now);
  // Without its job, a result that is being worked out from the deleted turn is dropped.
  await sql.query(`DELETE FROM jobs WHERE scope = 'conversation' AND subject ${inList}`, [ids]);
  const turns = await sql.query<Pick<Row, "id" | "trace_id">>(
    `SELECT id, trace_id FROM traces WHERE conversation_id ${inList} ORDER BY trace_id ${forUpdate}`,
    [ids],
  );
  if (turns.length === 0) return [];
  // A reply about the whole conversation is filed under one of its turns.
  const turnIds = turns.map((turn) => turn.trace_id);
  await sql.query(`DELETE FROM replies WHERE trace_id ${inList}`, [turnIds]);
  if (scrub) await writeTombstones(sql, "trace", turnIds, now);

  const scores = await ruleScoresOf(
    sql,
    turns.map(({ id }) => id),
  );
  return ofConversationRules(sql, scores);
}

async function erase(
  sql: Sql,
  traceIds: readonly string[],
  { conversations: named, scrub }: EraseOptions,
  now: number,
): Promise<number> {
  const { inList, forUpdate } = sql.dialect;
  const rows = await sql.query<Row>(
    `SELECT id, trace_id, span_count, conversation_id FROM traces WHERE trace_id ${inList} ORDER BY trace_id ${forUpdate}`,
    [traceIds],
  );
  const keys = { id: rows.map(({ id }) => id), trace_id: traceIds };
  const own = await ruleScoresOf(sql, keys.id);
  for (const [what, by] of OF_A_TRACE) await sql.query(`DELETE FROM ${what} ${inList}`, [keys[by]]);

  const conversations = [...new Set([...named, ...rows.flatMap((row) => row.conversation_id ?? [])])];
  const shared = conversations.length > 0 ? await unscore(sql, conversations, scrub, now) : [];
  await replaceScores(sql, [...own, ...shared], []);
  await refreshStatuses(
    sql,
    shared.map(({ trace }) => trace),
  );
  if (scrub)
    await writeTombstones(
      sql,
      "trace",
      rows.map((row) => row.trace_id),
      now,
    );
  const deleted = rows.filter((row) => row.span_count > 0).length;
  await addToCounter(sql, "traces", -deleted);
  return deleted;
}

/** Freed space within a page is always zeroed, which costs no writes. Zeroing whole freed pages does. */
export const scrubPages = (sql: Sql, all: boolean) => sql.query(`PRAGMA secure_delete = ${all ? "ON" : "FAST"}`);

export function sqlDeletionStore(database: Database): DeletionStore {
  const inFile = !database.shared;
  const conditionOf = (selection: DeletionSelection): [string, Param] => {
    if ("before" in selection) return ["received_at < ?", selection.before];
    if ("user_id" in selection) return ["user_id = ?", selection.user_id];
    return [`trace_id ${database.dialect.inList}`, selection.trace_ids];
  };

  return {
    async next(selection) {
      const [condition, param] = conditionOf(selection);
      const rows = await database.query<DeletionCandidate & { records: number }>(
        `SELECT trace_id, records, CASE WHEN due_at IS NOT NULL OR digest IS NULL THEN 1 ELSE 0 END AS unread
         FROM traces WHERE ${condition} ORDER BY received_at, id LIMIT ?`,
        [param, BATCH.traces],
      );
      let room = BATCH.records;
      return rows.filter(({ records }, index) => {
        room -= records;
        return room >= 0 || index === 0;
      });
    },

    async unread() {
      // With a plain UNION, SQLite would walk all the traces in the order of their ids.
      const rows = await database.query<{ trace_id: string }>(
        `SELECT trace_id FROM traces WHERE due_at IS NOT NULL
         UNION ALL SELECT trace_id FROM traces WHERE scored_at IS NOT NULL AND digest IS NULL AND due_at IS NULL`,
      );
      return rows.map((row) => row.trace_id);
    },

    erase: (traceIds, options, now) =>
      database.transaction(
        async (sql) => {
          if (options.scrub && inFile) await scrubPages(sql, true);
          try {
            return await erase(sql, traceIds, options, now);
          } finally {
            if (options.scrub && inFile) await scrubPages(sql, false);
          }
        },
        { lock: "erasure", redoable: !options.scrub },
      ),

    sweep: (before) =>
      database.transaction(
        async (sql) => {
          let more = false;
          for (const [table, key, condition, bound] of leftovers(before)) {
            const gone = await sql.query(
              `DELETE FROM ${table} WHERE (${key}) IN (SELECT ${key} FROM ${table} WHERE ${condition} LIMIT ? ${sql.dialect.skipLocked})
               RETURNING 1`,
              [bound, BATCH.leftovers],
            );
            more ||= gone.length === BATCH.leftovers;
          }
          return more;
        },
        { lock: "erasure", redoable: true },
      ),

    async dropOldPages() {
      if (!inFile) return;
      // The wait for a reader, such as a backup, would stop the whole thread. These run in turn, with nothing between.
      const [usual] = await database.query<{ timeout: number }>("PRAGMA busy_timeout");
      const steps = ["busy_timeout = 100", "wal_checkpoint(TRUNCATE)", `busy_timeout = ${usual?.timeout || 5000}`];
      await Promise.all(steps.map((step) => database.query(`PRAGMA ${step}`)));
    },

    lostTurn: async (id) => (await deletedAt(database, "conversation", id)) !== undefined,
  };
}

import { addToCounter } from "../db/counters.js";
import type { Database, Param, Sql } from "../db/database.js";
import { iso } from "../db/paging.js";
import { refreshStatuses, replaceScores, ruleScoresOf, type ScoreRow } from "../scores/rows.js";
import { deletedAt, writeTombstones } from "./tombstones.js";

/** Every table with rows that belong to a trace, keyed by its row `id` or its `trace_id`. Add new such tables here. */
const TRACE_TABLES: readonly [rows: string, by: "id" | "trace_id"][] = [
  ["scores WHERE trace", "id"],
  ["chunks WHERE trace", "id"],
  ["jobs WHERE scope = 'trace' AND subject", "trace_id"],
  ["replies WHERE trace_id", "trace_id"],
  ["review_items WHERE trace_id", "trace_id"],
  ["outbox WHERE trace", "id"],
  ["traces WHERE id", "id"],
];

const DAY_MS = 86_400_000;
/** How long a tombstone outlives the retention period, so that a resumed conversation is still known to lack turns. */
const TOMBSTONE_RETENTION_MS = 90 * DAY_MS;

/** Rows that expire by their own age, not together with a trace. */
const leftovers = (before: number): [table: string, key: string, condition: string, bound: Param][] => [
  ["replies", "key", "created_at < ?", before],
  ["spending", "rule, day", "day < ?", iso(before).slice(0, 10)],
  ["rollups", "rule, width, starts_at, rule_version, service, status, bin", "n = 0 AND starts_at < ?", before],
  ["losses", "subject_hash", "lost_at < ?", before - TOMBSTONE_RETENTION_MS],
];

/** What one transaction may delete, so that a commit of new spans never waits long behind it. */
const BATCH = { traces: 100, records: 4000, leftovers: 500 };

export interface DeletionCandidate {
  trace_id: string;
  /** 1 if the row may lack the trace's user and conversation, because the trace awaits scoring or was quarantined. */
  unread: number;
}

export type DeletionSelection = { trace_ids: readonly string[] } | { user_id: string } | { before: number };

interface EraseOptions {
  /** Conversations that the traces belong to, where their rows do not say so yet. */
  conversations: readonly string[];
  /**
   * Set for a deletion that a user requested: the commit waits for the disk, SQLite overwrites the freed pages, and
   * late model replies are not cached.
   */
  scrub: boolean;
}

export interface DeletionStore {
  /** The oldest of the selected traces, as many as one call of `erase` should take. Rows with only logs are among them. */
  next(selection: DeletionSelection): Promise<DeletionCandidate[]>;
  /** The ids of all traces whose rows may lack the user id. */
  unread(): Promise<string[]>;
  /**
   * Deletes the traces and all their data, atomically, and returns how many had spans. Their conversations, and those
   * in `options`, lose their conversation scores and get a tombstone that marks a missing turn.
   */
  erase(traceIds: readonly string[], options: EraseOptions, now: number): Promise<number>;
  /** Deletes one batch of expired rows from each table in `leftovers`. Returns whether there may be more. */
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

/**
 * Selects the scores of conversation rules. They are stored with the turn's own scores, so only the scope of the rule
 * version distinguishes them.
 */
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

/** Deletes the conversations' jobs and cached replies, which may quote a deleted turn. Returns the scores to delete. */
async function clearConversations(sql: Sql, ids: readonly string[], scrub: boolean, now: number): Promise<ScoreRow[]> {
  const { inList, forUpdate } = sql.dialect;
  await writeTombstones(sql, "conversation", ids, now);
  // Deleting the job also drops any result that is still being computed from the deleted turn.
  await sql.query(`DELETE FROM jobs WHERE scope = 'conversation' AND subject ${inList}`, [ids]);
  const turns = await sql.query<Pick<Row, "id" | "trace_id">>(
    `SELECT id, trace_id FROM traces WHERE conversation_id ${inList} ORDER BY trace_id ${forUpdate}`,
    [ids],
  );
  if (turns.length === 0) return [];
  // A reply about the whole conversation is cached under one of its turns.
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
  for (const [what, by] of TRACE_TABLES) await sql.query(`DELETE FROM ${what} ${inList}`, [keys[by]]);

  const conversations = [...new Set([...named, ...rows.flatMap((row) => row.conversation_id ?? [])])];
  const shared = conversations.length > 0 ? await clearConversations(sql, conversations, scrub, now) : [];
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
      // Waiting for a reader, such as a backup, would block the thread. No other statement runs between these pragmas.
      const [usual] = await database.query<{ timeout: number }>("PRAGMA busy_timeout");
      const steps = ["busy_timeout = 100", "wal_checkpoint(TRUNCATE)", `busy_timeout = ${usual?.timeout || 5000}`];
      await Promise.all(steps.map((step) => database.query(`PRAGMA ${step}`)));
    },

    lostTurn: async (id) => (await deletedAt(database, "conversation", id)) !== undefined,
  };
}

import { addToCounter } from "../db/counters.js";
import type { Database, Param, Sql } from "../db/database.js";
import { scrubbing } from "../db/scrub.js";
import { eraseGuardRecords } from "../guard/records.js";
import { refreshStatuses, replaceScores, ruleScoresOf } from "../scores/rows.js";
import { lockConversationScores, type Rescoring, requeueConversations } from "./conversations.js";
import { dropExpired, dropUnused } from "./leftovers.js";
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

/** What one transaction may delete, so that a commit of new spans never waits long behind it. */
const BATCH = { traces: 100, records: 4000 };

export interface DeletionCandidate {
  trace_id: string;
  /** 1 if the row may lack the trace's user and conversation, because the trace awaits scoring or was quarantined. */
  unread: number;
}

export type DeletionSelection = { trace_ids: readonly string[] } | { user_id: string } | { before: number };

interface EraseOptions {
  /** Conversations that the traces belong to, where their rows do not say so yet. */
  conversations: readonly string[];
  /** Set for a deletion that a user requested: the commit waits for the disk, and SQLite overwrites the freed pages. */
  scrub: boolean;
  /** Without it, only a conversation that has a pending job is scored from its remaining turns. */
  rescoring?: Rescoring;
  /** With it, the guard's records of the conversations are deleted too. It gives every form in which an id may be stored. */
  formsOf?: (conversationId: string) => string[];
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
  /** Deletes one batch of the rows that expire by their own age. Returns whether there may be more. */
  dropExpired(before: number): Promise<boolean>;
  /** Deletes what only deleted traces needed. Call it once after a series of `erase` calls. */
  dropUnused(): Promise<void>;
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

async function erase(sql: Sql, traceIds: readonly string[], options: EraseOptions, now: number): Promise<number> {
  const { inList, forUpdate } = sql.dialect;
  const select = `SELECT id, trace_id, span_count, conversation_id FROM traces WHERE trace_id ${inList} ORDER BY trace_id`;
  const conversationsOf = (rows: readonly Row[]) => [
    ...new Set([...options.conversations, ...rows.flatMap((row) => row.conversation_id ?? [])]),
  ];
  // Jobs are locked before traces, as when a job's result is saved, so that the two do not deadlock.
  const jobs = await sql.query<{ subject: string }>(
    `SELECT subject FROM jobs WHERE subject ${inList} ORDER BY id ${forUpdate}`,
    [[...traceIds, ...conversationsOf(await sql.query<Row>(select, [traceIds]))]],
  );
  const rows = await sql.query<Row>(`${select} ${forUpdate}`, [traceIds]);
  const conversations = conversationsOf(rows);
  const keys = { id: rows.map(({ id }) => id), trace_id: traceIds };

  // A conversation's scores and cached replies may quote any of its turns.
  const shared = await lockConversationScores(sql, conversations);
  const ofOtherTurns = shared.filter(({ trace }) => !keys.id.includes(trace));
  await replaceScores(sql, [...(await ruleScoresOf(sql, keys.id)), ...ofOtherTurns], []);
  await refreshStatuses(
    sql,
    ofOtherTurns.map(({ trace }) => trace),
  );
  for (const [what, by] of TRACE_TABLES) await sql.query(`DELETE FROM ${what} ${inList}`, [keys[by]]);
  if (conversations.length > 0) await sql.query(`DELETE FROM replies WHERE conversation_id ${inList}`, [conversations]);
  if (options.formsOf) await eraseGuardRecords(sql, conversations.flatMap(options.formsOf), now);
  await writeTombstones(sql, "conversation", conversations, now);
  const deleted = rows.filter((row) => row.span_count > 0).length;
  await addToCounter(sql, "traces", -deleted);

  // This comes late, so that it also sees a job that another node has enqueued in the meantime.
  const unscored = new Set(shared.map((score) => score.conversation_id));
  const withJobs = await requeueConversations(sql, conversations, unscored, options.rescoring, now);
  for (const { subject } of jobs) withJobs.add(subject);
  // Retention marks only what has a job: a tombstone for every expired trace would outgrow the traces.
  const mayGetReply = (id: string | null) => id !== null && (options.scrub || withJobs.has(id));
  const judged = rows.filter((row) => mayGetReply(row.trace_id) || mayGetReply(row.conversation_id));
  await writeTombstones(sql, "judged conversation", conversations.filter(mayGetReply), now);
  await writeTombstones(
    sql,
    "trace",
    judged.map((row) => row.trace_id),
    now,
  );
  return deleted;
}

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
        (sql) => {
          const work = () => erase(sql, traceIds, options, now);
          return options.scrub ? scrubbing(database, sql, work) : work();
        },
        { lock: "erasure", redoable: !options.scrub },
      ),

    dropExpired: (before) => dropExpired(database, before),
    dropUnused: () => dropUnused(database),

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

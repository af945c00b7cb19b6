import type { ReplyCache, SpendStore } from "../models/cache-and-spending.js";
import { InputError } from "../util/errors.js";
import { type NoticeQueue, sqlNoticeQueue } from "./alerts/notice-queue.js";
import { type AlertStore, sqlAlertStore } from "./alerts/states.js";
import { type Database, type Sql, StoreUnavailableError } from "./db/database.js";
import { type Health, sqlHealth } from "./db/health.js";
import { scrubPages } from "./db/scrub.js";
import { type DefinitionStore, sqlDefinitionStore } from "./definitions.js";
import { type ExperimentStore, sqlExperimentStore } from "./experiments.js";
import { type GuardCountStore, sqlGuardCountStore } from "./guard/counts.js";
import { type GuardRecordStore, sqlGuardRecordStore } from "./guard/records.js";
import { migrate } from "./migrations/migrate.js";
import { sqlReplyCache, sqlSpendStore } from "./model-calls.js";
import { type PseudonymKeyStore, sqlPseudonymKeyStore } from "./pseudonym-key.js";
import { type AttemptStore, sqlAttemptStore } from "./queues/attempts.js";
import { type BackfillStore, sqlBackfillStore } from "./queues/backfills.js";
import { type Outbox, sqlOutbox, withOutbox } from "./queues/export-outbox.js";
import { type JobQueue, sqlJobQueue } from "./queues/job-queue.js";
import { type PauseStore, sqlPauseStore } from "./queues/pauses.js";
import { sqlTraceQueue, type TraceQueue } from "./queues/trace-queue.js";
import { type DeletionStore, sqlDeletionStore } from "./retention/deletion.js";
import { withoutLateReplies } from "./retention/tombstones.js";
import { type HumanScoreStore, sqlHumanScoreStore } from "./review/human-scores.js";
import { type ReviewItemStore, sqlReviewItemStore } from "./review/items.js";
import { type ReviewQueueStore, sqlReviewQueueStore } from "./review/queues.js";
import { type ScoreReader, sqlScoreReader } from "./scores/reader.js";
import { type StatsReader, sqlStatsReader } from "./scores/stats.js";
import { sqlTraceReader, type TraceReader } from "./traces/reader.js";
import { sqlTraceWriter, type TraceWriter } from "./traces/writer.js";
import { withoutUnownedReplies } from "./unowned-replies.js";

/** All persistent data. Each part documents its contract beside its SQL; any call may throw StoreUnavailableError. */
export interface Store {
  writer: TraceWriter;
  queue: TraceQueue;
  jobs: JobQueue;
  attempts: AttemptStore;
  backfills: BackfillStore;
  traces: TraceReader;
  scores: ScoreReader;
  humanScores: HumanScoreStore;
  reviewQueues: ReviewQueueStore;
  reviewItems: ReviewItemStore;
  stats: StatsReader;
  definitions: DefinitionStore;
  experiments: ExperimentStore;
  replyCache: ReplyCache;
  spending: SpendStore;
  alerts: AlertStore;
  notices: NoticeQueue;
  outbox: Outbox;
  pauses: PauseStore;
  deletion: DeletionStore;
  pseudonymKey: PseudonymKeyStore;
  guardRecords: GuardRecordStore;
  guardCounts: GuardCountStore;
  health: Health;
  close(): Promise<void>;
}

export const isPostgres = (location: string): boolean => /^postgres(ql)?:\/\//.test(location);

export async function connect(location: string): Promise<Database> {
  if (isPostgres(location)) return (await import("./db/postgres.js")).openPostgres(location);
  if (/^\w+:\/\//.test(location))
    throw new InputError("bad_database", "--db is the path of a SQLite file, or a postgres:// URL.");
  const { openSqlite } = await import("./db/sqlite.js");
  return openSqlite(location);
}

/** Releases all leases, because the process that held them is gone. A copy of a store also starts its attempts over. */
export async function endLeases(sql: Sql, { keepAttempts = false } = {}): Promise<void> {
  const changes = keepAttempts ? "leased_until = 0" : "leased_until = 0, attempts = 0";
  for (const queue of ["traces", "jobs"])
    await sql.query(`UPDATE ${queue} SET ${changes} WHERE due_at IS NOT NULL AND attempts > 0`);
}

/** Opens the store at a file's path or a postgres:// URL, and creates or upgrades it. */
export async function openStore(location: string, { exportScores = false } = {}): Promise<Store> {
  const connected = await connect(location);
  const database = exportScores ? withOutbox(connected) : connected;
  try {
    await migrate(database);
    if (!database.shared) {
      await scrubPages(database, false);
      // The work that was claimed may be what ended the last process.
      await endLeases(database, { keepAttempts: true });
    }
  } catch (error) {
    await database.close();
    if (database.shared || !(error instanceof StoreUnavailableError)) throw error;
    const hint =
      "Let this user write to the file and its folder, check that the disk has room, or give --db another file.";
    throw new InputError("bad_database", `Cannot use the database ${location}. ${error.message}. ${hint}`, {
      cause: error,
    });
  }
  return {
    writer: sqlTraceWriter(database),
    queue: sqlTraceQueue(database),
    jobs: sqlJobQueue(database),
    attempts: sqlAttemptStore(database),
    backfills: sqlBackfillStore(database),
    traces: sqlTraceReader(database),
    scores: sqlScoreReader(database),
    humanScores: sqlHumanScoreStore(database),
    reviewQueues: sqlReviewQueueStore(database),
    reviewItems: sqlReviewItemStore(database),
    stats: sqlStatsReader(database),
    definitions: sqlDefinitionStore(database),
    experiments: sqlExperimentStore(database),
    replyCache: withoutUnownedReplies(withoutLateReplies(sqlReplyCache(database), database)),
    spending: sqlSpendStore(database),
    alerts: sqlAlertStore(database),
    notices: sqlNoticeQueue(database),
    outbox: sqlOutbox(database),
    pauses: sqlPauseStore(database),
    deletion: sqlDeletionStore(database),
    pseudonymKey: sqlPseudonymKeyStore(database),
    guardRecords: sqlGuardRecordStore(database),
    guardCounts: sqlGuardCountStore(database),
    health: sqlHealth(database),
    close: () => database.close(),
  };
}

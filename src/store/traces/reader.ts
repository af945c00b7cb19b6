import { setImmediate } from "node:timers/promises";
import type { Status } from "../../evaluators/outcome.js";
import type { Signal } from "../../otlp/batch.js";
import type { Unscored } from "../../rules/score.js";
import { readCounter } from "../db/counters.js";
import type { Database, Sql } from "../db/database.js";
import { cursorAt, iso, type Page, type PageRequest, pageOf, positionOf, type TimeRange, where } from "../db/paging.js";
import { StoredChunk } from "./compression.js";
import { SharedReads } from "./shared-reads.js";

/** What scoring learns about a trace, for lists. Null until it has been scored. */
export interface TraceDigest {
  duration: number | null;
  complete: boolean | null;
  /** The start of the user's request and of the final answer. */
  input: string | null;
  output: string | null;
}

export interface TraceSummary extends TraceDigest {
  trace_id: string;
  name: string;
  service: string;
  start_time: string | null;
  received_at: string;
  span_count: number;
  conversation_id: string | null;
  user_id: string | null;
  /** The worst status among its rules' scores. */
  status: Status | null;
  /** It awaits scoring. */
  pending: boolean;
}

/** The stored spans and logs of a trace. */
export interface TraceContent {
  traceId: string;
  /** The id of its row. A trace that is deleted and sent again gets another. */
  key: number;
  /** In the order of arrival. Other readers of the trace may hold the same list. */
  chunks: readonly StoredChunk[];
  /** Records were rejected because the trace was full. */
  overflowed: boolean;
}

/** The time range applies to the arrival time. */
export interface TraceFilter extends TimeRange {
  service?: string;
  status?: Status;
  conversation_id?: string;
  user_id?: string;
}

export interface TraceReader {
  /** Newest first. */
  list(filter: TraceFilter, page: PageRequest): Promise<Page<TraceSummary>>;
  /** The same list as ids, each with the cursor of a page that begins with it. */
  places(filter: TraceFilter, page: PageRequest): Promise<Page<{ trace_id: string; cursor: string }>>;
  /** `unscored` is as of its last scoring. */
  find(traceId: string): Promise<{ summary: TraceSummary; unscored: Unscored[] } | undefined>;
  /** Unknown ids are left out. */
  contents(traceIds: readonly string[]): Promise<TraceContent[]>;
  /** The size in bytes of each trace's chunks, decompressed. */
  sizes(traceIds: readonly string[]): Promise<Map<string, number>>;
  count(): Promise<number>;
}

type SummaryRow = Pick<
  TraceSummary,
  "trace_id" | "name" | "service" | "span_count" | "conversation_id" | "user_id" | "status"
> & {
  id: number;
  received_at: number;
  start_ms: number | null;
  due_at: number | null;
  digest: string | null;
};

const SUMMARY =
  "id, trace_id, name, service, span_count, conversation_id, user_id, status, received_at, start_ms, due_at, digest";
const NO_DIGEST: TraceDigest = { duration: null, complete: null, input: null, output: null };

const summaryOf = (row: SummaryRow): TraceSummary => ({
  trace_id: row.trace_id,
  name: row.name,
  service: row.service,
  start_time: row.start_ms === null ? null : iso(row.start_ms),
  received_at: iso(row.received_at),
  span_count: row.span_count,
  conversation_id: row.conversation_id,
  user_id: row.user_id,
  status: row.status,
  pending: row.due_at !== null,
  ...(row.digest === null ? NO_DIGEST : (JSON.parse(row.digest) as TraceDigest)),
});

export interface ContentRow {
  id: number;
  trace_id: string;
  overflowed: number;
  revision: number;
  size: number;
}

/** From this size, a trace is read once for all the jobs and requests that want it at the same time. */
const LARGE_BYTES = 1_000_000;

async function chunksOf(sql: Sql, rows: readonly ContentRow[]): Promise<Map<number, StoredChunk[]>> {
  const chunks = new Map(rows.map(({ id }): [number, StoredChunk[]] => [id, []]));
  const found = await sql.query<{ trace: number; signal: Signal; packed: Uint8Array }>(
    `SELECT trace, signal, packed FROM chunks WHERE trace ${sql.dialect.inList} ORDER BY trace, id`,
    [[...chunks.keys()]],
  );
  for (const { trace, signal, packed } of found) chunks.get(trace)?.push(new StoredChunk(signal, packed));
  return chunks;
}

const contentOf = (row: ContentRow, chunks: Map<number, StoredChunk[]>): TraceContent => ({
  traceId: row.trace_id,
  key: row.id,
  chunks: chunks.get(row.id) ?? [],
  overflowed: row.overflowed === 1,
});

/** The contents of the rows' traces, in the rows' order. */
export async function contentsOf(sql: Sql, rows: readonly ContentRow[]): Promise<TraceContent[]> {
  const chunks = await chunksOf(sql, rows);
  return rows.map((row) => contentOf(row, chunks));
}

async function listed<T>(
  database: Database,
  filter: TraceFilter,
  { limit, cursor }: PageRequest,
  item: (row: SummaryRow) => T,
): Promise<Page<T>> {
  const { clause, params } = where(
    {
      "span_count > ?": 0,
      "service = ?": filter.service,
      "status = ?": filter.status,
      "conversation_id = ?": filter.conversation_id,
      "user_id = ?": filter.user_id,
      "received_at >= ?": filter.from,
      "received_at < ?": filter.to,
    },
    { "(received_at, id) < (?, ?)": positionOf(cursor) },
  );
  const rows = await database.query<SummaryRow>(
    `SELECT ${SUMMARY} FROM traces ${clause} ORDER BY received_at DESC, id DESC LIMIT ?`,
    [...params, limit + 1],
  );
  return pageOf(rows, limit, (row) => [row.received_at, row.id], item);
}

export const sqlTraceReader = (database: Database, largeTraces = new SharedReads<StoredChunk[]>()): TraceReader => ({
  list: (filter, page) => listed(database, filter, page, summaryOf),

  places: (filter, page) =>
    listed(database, filter, page, ({ trace_id, received_at, id }) => ({
      trace_id,
      cursor: cursorAt([received_at, id + 1]),
    })),

  async find(traceId) {
    const [row] = await database.query<SummaryRow & { unscored: string | null }>(
      `SELECT ${SUMMARY}, unscored FROM traces WHERE trace_id = ? AND span_count > 0`,
      [traceId],
    );
    return row && { summary: summaryOf(row), unscored: JSON.parse(row.unscored ?? "[]") };
  },

  async contents(traceIds) {
    const text = `SELECT id, trace_id, overflowed, revision, size FROM traces WHERE trace_id ${database.dialect.inList} AND span_count > 0 ORDER BY id`;
    const rows = await database.query<ContentRow>(text, [traceIds]);
    const chunks = await chunksOf(
      database,
      rows.filter(({ size }) => size < LARGE_BYTES),
    );
    for (const row of rows.filter(({ size }) => size >= LARGE_BYTES)) {
      const read = async () => {
        // SQLite's reads block the main thread, so other requests get a turn between them.
        await setImmediate();
        return (await chunksOf(database, [row])).get(row.id) ?? [];
      };
      chunks.set(row.id, await largeTraces.get(`${row.id} ${row.revision}`, read));
    }
    // A trace without chunks was deleted between the two reads.
    return rows.map((row) => contentOf(row, chunks)).filter((content) => content.chunks.length > 0);
  },

  async sizes(traceIds) {
    const text = `SELECT trace_id, size FROM traces WHERE trace_id ${database.dialect.inList}`;
    const rows = await database.query<{ trace_id: string; size: number }>(text, [traceIds]);
    return new Map(rows.map(({ trace_id, size }) => [trace_id, size]));
  },

  count: () => readCounter(database, "traces"),
});

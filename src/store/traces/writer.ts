import { type Chunk, holdsSteps } from "../../otlp/batch.js";
import { addToCounter } from "../db/counters.js";
import { type Database, indexable, type Param } from "../db/database.js";
import { compress } from "./compression.js";

export interface SettlePolicy {
  settleMs: number;
  maxWaitMs: number;
  /** Storage limits for one trace. */
  maxRecords: number;
  maxBytes: number;
}

export interface TraceWriter {
  /**
   * Stores the chunks and sets their traces' due times, in one transaction that is on disk when this resolves. It is
   * safe to repeat: duplicates are dropped when a trace is read. Returns the chunks that were rejected because their
   * trace is full. Log records that arrive before their spans stay hidden until the spans arrive, unless they
   * describe steps.
   */
  append(chunks: readonly Chunk[], policy: SettlePolicy, now: number): Promise<Chunk[]>;
}

/** What one transaction adds to a trace's row. */
interface Draft {
  trace_id: string;
  records: number;
  size: number;
  span_count: number;
  has_root: number;
  is_final: number;
  name: string;
  service: string;
  start_ms: number | null;
  chunks: Chunk[];
}

// New data ends any lease: the holder's result will be out of date, and the revision check will reject it.
const UPSERT = `
  INSERT INTO traces (trace_id, received_at, revision, records, size, span_count, has_root, is_final, due_at, name, service, start_ms)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
  ON CONFLICT (trace_id) DO UPDATE SET
    revision = traces.revision + 1, leased_until = 0, attempts = 0,
    records = traces.records + excluded.records,
    size = traces.size + excluded.size,
    span_count = traces.span_count + excluded.span_count,
    due_at = CASE WHEN traces.span_count + excluded.span_count = 0 THEN NULL
      WHEN traces.is_final + excluded.is_final > 0 THEN excluded.received_at
      WHEN traces.has_root + excluded.has_root > 0 THEN excluded.received_at + $settle
      ELSE excluded.received_at + $maxWait END,
    put_off_at = CASE WHEN traces.due_at IS NOT NULL THEN coalesce(traces.put_off_at, excluded.received_at) END,
    interim_at = CASE WHEN traces.due_at IS NOT NULL THEN traces.interim_at END,
    name = CASE WHEN $renames THEN excluded.name ELSE traces.name END,
    service = CASE WHEN $renames THEN excluded.service ELSE traces.service END,
    start_ms = CASE WHEN traces.start_ms IS NULL OR excluded.start_ms < traces.start_ms THEN excluded.start_ms ELSE traces.start_ms END,
    has_root = traces.has_root | excluded.has_root,
    is_final = traces.is_final | excluded.is_final
  RETURNING id, trace_id, span_count`.replaceAll(
  "$renames",
  "excluded.has_root > traces.has_root OR traces.start_ms IS NULL",
);

function add(draft: Draft, chunk: Chunk): void {
  if (Number(chunk.hasRoot) > draft.has_root || draft.start_ms === null) {
    draft.name = indexable(chunk.name);
    draft.service = indexable(chunk.service);
  }
  if (chunk.startMs !== null) draft.start_ms = Math.min(draft.start_ms ?? chunk.startMs, Math.floor(chunk.startMs));
  draft.records += chunk.records;
  draft.size += chunk.bytes.length;
  if (holdsSteps(chunk)) draft.span_count += chunk.records;
  draft.has_root |= Number(chunk.hasRoot);
  draft.is_final |= Number(chunk.final);
  draft.chunks.push(chunk);
}

type Held = Pick<Draft, "trace_id" | "records" | "size">;

function draftsOf(chunks: readonly Chunk[], known: readonly Held[], { maxRecords, maxBytes }: SettlePolicy) {
  const held = new Map(known.map((row) => [row.trace_id, row]));
  const drafts = new Map<string, Draft>();
  const rejected: Chunk[] = [];
  for (const chunk of chunks) {
    const draft = drafts.get(chunk.traceId) ?? {
      trace_id: chunk.traceId,
      records: 0,
      size: 0,
      span_count: 0,
      has_root: 0,
      is_final: 0,
      name: "",
      service: "",
      start_ms: null,
      chunks: [],
    };
    drafts.set(chunk.traceId, draft);
    const { records = 0, size = 0 } = held.get(chunk.traceId) ?? {};
    const full =
      records + draft.records + chunk.records > maxRecords || size + draft.size + chunk.bytes.length > maxBytes;
    if (full) rejected.push(chunk);
    else add(draft, chunk);
  }
  return { drafts, rejected };
}

export const sqlTraceWriter = (database: Database): TraceWriter => ({
  append: (chunks, policy, now) =>
    database.transaction(async (sql) => {
      const { settleMs, maxWaitMs } = policy;
      const known = await sql.query<Held>(
        `SELECT trace_id, records, size FROM traces WHERE trace_id ${sql.dialect.inList}`,
        [chunks.map((chunk) => chunk.traceId)],
      );
      const { drafts, rejected } = draftsOf(chunks, known, policy);

      // Rows are locked in one order, so that two nodes cannot deadlock on a pair of traces.
      const ordered = [...drafts.values()].sort((a, b) => (a.trace_id < b.trace_id ? -1 : 1));
      const rows = await sql.queryEach<{ id: number; trace_id: string; span_count: number }>(
        UPSERT.replace("$settle", String(Math.round(settleMs))).replace("$maxWait", String(Math.round(maxWaitMs))),
        ordered.map((draft) => {
          const waitMs = draft.is_final ? 0 : draft.has_root ? settleMs : maxWaitMs;
          const dueAt = draft.span_count > 0 ? now + Math.round(waitMs) : null;
          const { trace_id, records, size, span_count, has_root, is_final, name, service, start_ms } = draft;
          return [trace_id, now, 1, records, size, span_count, has_root, is_final, dueAt, name, service, start_ms];
        }),
      );
      await sql.queryEach(
        "INSERT INTO chunks (trace, signal, packed) VALUES (?, ?, ?)",
        rows.flatMap(
          ({ id, trace_id }) =>
            drafts.get(trace_id)?.chunks.map((chunk): Param[] => [id, chunk.signal, compress(chunk.bytes)]) ?? [],
        ),
      );
      const firstSpans = rows.filter(
        (row) => row.span_count > 0 && row.span_count === drafts.get(row.trace_id)?.span_count,
      );
      await addToCounter(sql, "traces", firstSpans.length);

      // A trace that lost spans to the limit must never be treated as complete.
      await sql.queryEach(
        "UPDATE traces SET overflowed = 1 WHERE trace_id = ?",
        rejected.map((chunk) => [chunk.traceId]),
      );
      return rejected;
    }),
});

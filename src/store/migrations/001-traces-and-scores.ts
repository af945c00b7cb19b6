import type { SqlDialect } from "../db/database.js";

export const tracesAndScores = ({ serial, bytes }: SqlDialect): string[] => [
  // One summary row per trace. It is also the queue: due_at is set while the trace awaits scoring.
  `CREATE TABLE traces (
    id ${serial},
    trace_id TEXT NOT NULL UNIQUE,
    received_at BIGINT NOT NULL,
    revision INTEGER NOT NULL,
    records INTEGER NOT NULL,
    size BIGINT NOT NULL,
    has_root INTEGER NOT NULL,
    is_final INTEGER NOT NULL,
    overflowed INTEGER NOT NULL DEFAULT 0,
    due_at BIGINT,
    leased_until BIGINT NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    name TEXT NOT NULL,
    service TEXT NOT NULL,
    start_ms BIGINT,
    span_count INTEGER NOT NULL,
    conversation_id TEXT,
    user_id TEXT,
    status TEXT,
    scored_at BIGINT,
    digest TEXT,
    unscored TEXT
  )`,
  "CREATE INDEX traces_due ON traces (due_at) WHERE due_at IS NOT NULL",
  "CREATE INDEX traces_by_time ON traces (received_at, id)",
  "CREATE INDEX traces_by_service ON traces (service, received_at, id)",
  "CREATE INDEX traces_by_status ON traces (status, received_at, id) WHERE status IS NOT NULL",
  "CREATE INDEX traces_by_conversation ON traces (conversation_id, received_at, id) WHERE conversation_id IS NOT NULL",
  "CREATE INDEX traces_by_user ON traces (user_id, received_at, id) WHERE user_id IS NOT NULL",

  // Spans stay in OTLP's own encoding, compressed: nothing is lost, and a better dialect can read old traces again.
  `CREATE TABLE chunks (
    id ${serial},
    trace BIGINT NOT NULL,
    signal TEXT NOT NULL,
    packed ${bytes} NOT NULL
  )`,
  "CREATE INDEX chunks_by_trace ON chunks (trace, id)",

  // filed_at is the time that lists and stats go by. body holds the fields that nothing filters on, as JSON.
  `CREATE TABLE scores (
    id ${serial},
    trace BIGINT NOT NULL,
    rule TEXT NOT NULL,
    rule_version INTEGER NOT NULL,
    source TEXT NOT NULL,
    status TEXT NOT NULL,
    value DOUBLE PRECISION,
    service TEXT NOT NULL,
    conversation_id TEXT,
    filed_at BIGINT NOT NULL,
    body TEXT NOT NULL
  )`,
  "CREATE INDEX scores_by_trace ON scores (trace)",
  "CREATE INDEX scores_by_kind ON scores (rule, status, source, service, filed_at, id)",

  // Every combination that scores_by_kind holds. A list merges one index range for each that passes its filter.
  `CREATE TABLE score_kinds (
    rule TEXT NOT NULL,
    status TEXT NOT NULL,
    source TEXT NOT NULL,
    service TEXT NOT NULL,
    PRIMARY KEY (rule, status, source, service)
  )`,

  // Rules' scores, counted per minute and per hour, so that stats cost the same however many scores there are.
  `CREATE TABLE rollups (
    rule TEXT NOT NULL,
    width BIGINT NOT NULL,
    starts_at BIGINT NOT NULL,
    rule_version INTEGER NOT NULL,
    service TEXT NOT NULL,
    status TEXT NOT NULL,
    bin INTEGER NOT NULL,
    n BIGINT NOT NULL,
    total DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (rule, width, starts_at, rule_version, service, status, bin)
  )`,

  // Append-only. A deletion is a version whose body is null. basis is what else the version rests on.
  `CREATE TABLE definitions (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    source TEXT NOT NULL,
    body TEXT,
    basis TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (kind, name, version)
  )`,

  // A count is spread over slots, so that nodes do not queue on one row.
  "CREATE TABLE counters (name TEXT NOT NULL, slot INTEGER NOT NULL, n BIGINT NOT NULL, PRIMARY KEY (name, slot))",
];

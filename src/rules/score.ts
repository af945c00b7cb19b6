import { hash } from "node:crypto";
import type { Outcome, Status } from "../evaluators/outcome.js";
import type { Span } from "../trace/span.js";
import type { ValueMap } from "../util/value.js";

export type Score = {
  id: string;
  rule: string;
  rule_version: number | null;
  trace_id: string;
  /** The span that was scored, under a rule's `each`. */
  span_id: string | null;
  conversation_id: string | null;
  status: Status;
  /** 0 to 1. */
  value: number | null;
  label: string | null;
  reason: string;
  /** The evidence, the offending span first. */
  span_ids: string[];
  details: ValueMap;
  source: "rule" | "human";
  created_at: string;
};

/** Why a rule gave a trace no score. */
export type Unscored = { rule: string; reason: string };

export type StatusCounts = Record<Status, number>;

/** Caches recent digests: every rule needs the current subject's digest, and every subject needs the rules'. */
function digests(domain: string, capacity: number): (text: string) => string {
  const known = new Map<string, string>();
  return (text) => {
    let digest = known.get(text);
    if (!digest) {
      if (known.size >= capacity) known.clear();
      digest = hash("sha1", `${domain}\n${text}`, "binary");
      known.set(text, digest);
    }
    return digest;
  };
}

const ruleDigest = digests("rule", 10_000);
const subjectDigest = digests("subject", 1);
const idBytes = Buffer.alloc(16);

/** The id is stable across re-scoring, so that a consumer can distinguish a replacement from a new score. */
function scoreId(rule: string, subjectId: string, span: Span | undefined): string {
  // Calls seen only in messages share the id of the span that requested them.
  const call = span?.inferred ? (span.messageOrder ?? span.rank) : "";
  const ofSubject = subjectDigest(span ? `${subjectId}\n${span.traceId}${span.spanId}\n${call}` : subjectId);
  const ofRule = ruleDigest(rule);
  for (let at = 0; at < idBytes.length; at++) idBytes[at] = ofRule.charCodeAt(at) ^ ofSubject.charCodeAt(at);
  return idBytes.toString("hex");
}

let second = { start: 0, text: "1970-01-01T00:00:00." };

/** Same as `new Date().toISOString()`. That call costs as much as a small contract, so it is cached per second. */
function timeNow(): string {
  const now = Date.now();
  const start = now - (now % 1000);
  if (start !== second.start) second = { start, text: new Date(start).toISOString().slice(0, -4) };
  return `${second.text}${String(now - start).padStart(3, "0")}Z`;
}

const MAX_EVIDENCE = 100;

function evidenceOf({ spans }: Outcome): string[] {
  const ids = new Set<string>();
  for (const span of spans) if (ids.add(span.spanId).size >= MAX_EVIDENCE) break;
  return [...ids];
}

/** What a score is about. */
export interface Subject {
  /** The id of the trace, or of the conversation. */
  subjectId: string;
  traceId: string;
  conversationId: string | null;
  span?: Span;
}

export function scoreFrom(
  rule: { name: string; version: number },
  { subjectId, traceId, conversationId, span }: Subject,
  outcome: Outcome,
): Score {
  return {
    id: scoreId(rule.name, subjectId, span),
    rule: rule.name,
    rule_version: rule.version,
    trace_id: traceId,
    span_id: span?.spanId ?? null,
    conversation_id: conversationId,
    status: outcome.status,
    value: outcome.value,
    label: outcome.label ?? null,
    reason: outcome.reason,
    span_ids: evidenceOf(outcome),
    details: outcome.details ?? {},
    source: "rule",
    created_at: timeNow(),
  };
}

export function countStatuses(scores: Iterable<{ status: Status }>): StatusCounts {
  const counts: StatusCounts = { pass: 0, fail: 0, scored: 0, skip: 0, inconclusive: 0, error: 0 };
  for (const { status } of scores) counts[status]++;
  return counts;
}

/** Only `pass` and `fail` count. `skip`, `inconclusive` and `error` do not affect the rate. */
export const passRate = ({ pass, fail }: StatusCounts): number | null =>
  pass + fail > 0 ? pass / (pass + fail) : null;

const WORST_FIRST: readonly Status[] = ["fail", "error", "inconclusive", "pass", "scored", "skip"];

/** The status that most needs attention, or null where there are no scores. */
export const worstStatus = (counts: StatusCounts): Status | null =>
  WORST_FIRST.find((status) => counts[status] > 0) ?? null;

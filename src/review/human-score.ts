import { hash, randomBytes } from "node:crypto";
import type { Score } from "../rules/score.js";

/** A person's rating of a trace, or of one of its spans. */
export interface Opinion {
  rule: string;
  /** 0 to 1. */
  value?: number;
  label?: string;
  reason?: string;
  span_id?: string;
  reviewer?: string;
  details?: Score["details"];
}

export type Verdict = "pass" | "fail";

export const isVerdict = (text: string | null | undefined): text is Verdict => text === "pass" || text === "fail";

export const verdictOfValue = (value: number | undefined): Verdict | undefined =>
  value === 1 ? "pass" : value === 0 ? "fail" : undefined;

export function humanScore(
  { rule, value, label, reason = "", span_id, reviewer, details }: Opinion,
  { trace_id, conversation_id }: Pick<Score, "trace_id" | "conversation_id">,
  now: number,
): Score {
  return {
    // A named reviewer's next answer on the same subject has the same id, and so replaces this one.
    id: reviewer
      ? hash("sha256", JSON.stringify([rule, trace_id, span_id, reviewer])).slice(0, 32)
      : randomBytes(16).toString("hex"),
    rule,
    rule_version: null,
    trace_id,
    span_id: span_id ?? null,
    conversation_id,
    status: isVerdict(label) ? label : (verdictOfValue(value) ?? "scored"),
    value: value ?? null,
    label: label ?? null,
    reason,
    span_ids: span_id ? [span_id] : [],
    details: { ...details, reviewer: reviewer ?? null },
    source: "human",
    created_at: new Date(now).toISOString(),
  };
}

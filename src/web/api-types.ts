// The shapes of the API responses that the service builds without a named type.
import type { Rule } from "../rules/rule.js";

/** A rule as it was written, and what the service knows about it. */
export interface RuleView {
  name: string;
  description?: string;
  enabled?: boolean;
  enforce?: Rule["enforce"];
  version: number;
  source: "file" | "api";
  updated_at: string;
  /** This version is a deletion. */
  deleted?: true;
  error?: string;
  paused?: string;
  /** Present only for a rule that calls an external service. */
  spent_today?: { calls: number; tokens: number };
}

export interface ServiceStatus {
  traces: number;
  pending: number;
  queue_age_seconds: number;
}

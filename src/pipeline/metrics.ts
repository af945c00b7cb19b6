import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { CallRecord } from "../models/model.js";
import type { Batch, Signal } from "../otlp/batch.js";
import type { Score } from "../rules/score.js";
import { StoreUnavailableError } from "../store/db/database.js";
import type { Store } from "../store/store.js";
import type { Receipt } from "./ingest/ingest.js";
import type { RequestBuffers } from "./ingest/request-buffers.js";
import { backlogOf } from "./scoring/backlog.js";

/** Counters cover this node since it started. Gauges that need a database query are read only during a scrape. */
export function createMetrics(store: Store, buffers: RequestBuffers) {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name: `spanjudge_${name}_total`, help, labelNames, registers: [registry] });
  const gauge = (name: string, help: string, ...labelNames: string[]) =>
    new Gauge({ name: `spanjudge_${name}`, help, labelNames, registers: [registry] });

  const requests = counter("requests_received", "OTLP requests that were accepted.", "signal", "transport");
  const spans = counter("spans_received", "Spans that were stored, repeats included.");
  const rejected = counter("records_rejected", "Spans and log records left out of accepted requests.");
  const refusals = counter("refusals", "Requests that got an error response.", "reason");
  const scores = counter("scores", "Scores that were stored.", "rule", "status");
  const calls = counter("model_calls", "Model calls that were not served from the cache.", "rule", "model", "outcome");
  const tokens = counter("model_tokens", "Tokens that models reported.", "rule", "model", "type");
  const notices = counter("alert_notices", "Attempts to deliver a notice to a webhook.", "alert", "outcome");
  const exported = counter(
    "scores_exported",
    "Scores that the export endpoint accepted or permanently rejected.",
    "outcome",
  );
  const decisions = counter("guard_decisions", "Tool calls that the guard decided on.", "decision");
  const objections = counter("guard_objections", "Objections of rules to tool calls.", "rule", "action", "status");
  const decisionTime = new Histogram({
    name: "spanjudge_guard_decision_seconds",
    help: "How long the guard took to decide on a call and store it.",
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5],
    registers: [registry],
  });
  const unexported = gauge("export_pending", "Scores that await export.");
  const buffered = gauge("buffered_bytes", "Bytes of the requests in progress.");
  const up = gauge("store_up", "1 if the database responded during this scrape.");
  const traces = gauge("traces", "Traces in the store.");
  const pending = gauge("pending", "Traces and conversations that await scoring.");
  const age = gauge("queue_age_seconds", "How long the oldest pending trace or conversation has been due.");
  const paused = gauge("rule_paused", "1 for each rule that cannot call its model.", "rule", "cause");
  // A series that first appears at 1 shows no increase.
  for (const reason of ["queue_full", "buffers_full", "store_unavailable"]) refusals.inc({ reason }, 0);
  for (const decision of ["allow", "deny", "ask"]) decisions.inc({ decision }, 0);
  for (const outcome of ["sent", "dropped"]) exported.inc({ outcome }, 0);

  async function readStore(): Promise<void> {
    try {
      const backlog = await backlogOf(store);
      pending.set(backlog.pending);
      age.set(backlog.queue_age_seconds);
      traces.set(await store.traces.count());
      unexported.set(await store.outbox.count());
      const pauses = await store.pauses.all();
      paused.reset();
      for (const { rule, cause } of pauses) paused.set({ rule, cause }, 1);
      up.set(1);
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      // Unknown is not 0.
      for (const unknown of [traces, pending, age, unexported]) unknown.remove();
      paused.reset();
      up.set(0);
    }
  }

  return {
    contentType: registry.contentType,

    async scrape(): Promise<string> {
      await readStore();
      buffered.set(buffers.held);
      return registry.metrics();
    },

    received: (signal: Signal | "metrics", transport: string) => requests.inc({ signal, transport }),

    stored(signal: Signal, batch: Batch, receipt: Receipt): void {
      rejected.inc(receipt.rejected);
      if (signal !== "traces") return;
      spans.inc(batch.chunks.reduce((sum, chunk) => sum + chunk.records, batch.rejected - receipt.rejected));
    },

    refused: (reason: string) => refusals.inc({ reason }),

    scored(given: readonly Score[]): void {
      for (const { rule, status } of given) scores.inc({ rule, status });
    },

    decided(decision: string, seconds: number): void {
      decisions.inc({ decision });
      decisionTime.observe(seconds);
    },

    objected: (rule: string, action: string, status: string) => objections.inc({ rule, action, status }),

    notified: (alert: string, outcome: "delivered" | "failed" | "dropped") => notices.inc({ alert, outcome }),

    exported(sent: number, dropped: number): void {
      exported.inc({ outcome: "sent" }, sent);
      exported.inc({ outcome: "dropped" }, dropped);
    },

    called({ account: { rule }, model, reply, error }: CallRecord): void {
      calls.inc({ rule, model, outcome: error ? "error" : "ok" });
      for (const type of ["input", "output"] as const) {
        // The model reports this number, and a counter throws on a negative or infinite one.
        const used = reply?.usage?.[`${type}_tokens`] ?? 0;
        if (used > 0 && Number.isFinite(used)) tokens.inc({ rule, model, type }, used);
      }
    },
  };
}

export type Metrics = ReturnType<typeof createMetrics>;

import type { Logger } from "pino";
import type { Config } from "../config/load.js";
import { exportTarget } from "../config/models.js";
import { openStore } from "../store/store.js";
import { Alerting, webhookOf } from "./alerts/alerting.js";
import { RuleRegistry } from "./definitions/rule-registry.js";
import { ScoreExport } from "./export/score-export.js";
import { startGuardExpiry } from "./guard/expiry.js";
import { ServiceGuard } from "./guard/service-guard.js";
import { Ingest } from "./ingest/ingest.js";
import { withStoreKey } from "./ingest/pseudonyms.js";
import { RequestBuffers } from "./ingest/request-buffers.js";
import { RequestThreads } from "./inspection/request-threads.js";
import { createMetrics, type Metrics } from "./metrics.js";
import { startRetention } from "./retention/deletion.js";
import { JobRunner } from "./scoring/job-runner.js";
import { Scorer } from "./scoring/scorer.js";
import type { WorkerContext } from "./worker-context.js";

export type Role = "all" | "ingest" | "worker";

/** The service without its HTTP and gRPC listeners. */
export interface Service extends WorkerContext {
  role: Role;
  ingest: Ingest;
  guard: ServiceGuard;
  buffers: RequestBuffers;
  metrics: Metrics;
  /** Where requests read traces. Trials run what a user wrote, so they must not delay the views. */
  threads: { views: RequestThreads; trials: RequestThreads };
  /** Starts the alerts. Their links use `listeningUrl` unless `public_url` is set. */
  startAlerts(listeningUrl: string): Promise<void>;
  /** Ends the background work, then closes the store. What is pending stays queued. */
  stop(): Promise<void>;
}

function startWorkers(context: WorkerContext) {
  const jobs = new JobRunner(context, () => scorer.saturated);
  const scorer: Scorer = new Scorer(context, () => jobs.wake());
  const days = context.config.settings.retention_days;
  return { scorer, all: [scorer, jobs, startGuardExpiry(context), ...(days ? [startRetention(context, days)] : [])] };
}

export async function startService(
  given: Config,
  { db, role, log }: { db: string; role: Role; log: Logger },
): Promise<Service> {
  const { alerts, public_url, export: exporting } = given.settings;
  const webhooks = role === "ingest" ? [] : alerts.map((alert) => webhookOf(alert));
  const store = await openStore(db, { exportScores: exporting?.scores });
  const config = await withStoreKey(given, store).catch(async (error) => {
    await store.close();
    throw error;
  });
  const buffers = new RequestBuffers(config.settings.limits.buffered_bytes);
  const metrics = createMetrics(store, buffers);
  const threads = { views: new RequestThreads({ config, log }), trials: new RequestThreads({ config, log }) };
  const context = {
    threads,
    config,
    log,
    store,
    rules: await RuleRegistry.open(config, store),
    onScored: metrics.scored,
  };
  config.toolkit.models.observe({ record: metrics.called, flush: async () => {} });
  config.toolkit.models.useStorage(store);
  // Resume paused rules: a new API key takes effect through a restart.
  if (role !== "ingest") for (const { rule } of await store.pauses.all()) await store.pauses.resume(rule, Date.now());
  const workers = role === "ingest" ? undefined : startWorkers(context);
  const ingest = new Ingest(config.settings, store, (ms) => workers?.scorer.wakeWithin(ms));
  const guard = new ServiceGuard(context, metrics);
  const background: { stop(): Promise<void> }[] = [guard.counts, ...(workers?.all ?? [])];
  if (workers && exporting?.scores) background.push(new ScoreExport(context, metrics, exportTarget(exporting, "logs")));

  async function startAlerts(listeningUrl: string): Promise<void> {
    background.push(new Alerting(context, metrics, webhooks, public_url ?? listeningUrl));
    const { rules } = await context.rules.current();
    for (const { name, rule } of alerts) {
      if (!rules.some((one) => one.name === rule))
        log.warn({ alert: name, rule }, "An alert's rule does not exist yet");
    }
  }

  async function stop(): Promise<void> {
    await Promise.all(background.map((worker) => worker.stop()));
    await Promise.all([threads.views.close(), threads.trials.close()]);
    await store.close();
    await config.toolkit.models.flush();
  }
  await workers?.scorer.ready;
  return { ...context, role, ingest, guard, buffers, metrics, startAlerts, stop };
}

import { BackgroundLoop } from "../background-loop.js";
import type { WorkerContext } from "../worker-context.js";

const DAY_MS = 86_400_000;
/** A conversation that has been idle this long loses its record, even without `retention_days`. */
const IDLE_MS = 30 * DAY_MS;

export function startGuardExpiry({ config, store, log }: WorkerContext): BackgroundLoop {
  const days = config.settings.retention_days;
  const keepMs = days ? Math.round(days * DAY_MS) : Number.POSITIVE_INFINITY;
  return new BackgroundLoop("Expiry of the guard's records", log, async () => {
    const now = Date.now();
    const limits = { madeBefore: Math.max(0, now - keepMs), idleSince: now - IDLE_MS };
    if (await store.guardRecords.expire(limits, now)) return Date.now() - now;
    return Math.min(600_000, Math.max(500, keepMs / 20));
  });
}

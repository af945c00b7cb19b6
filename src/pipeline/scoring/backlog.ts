import type { Store } from "../../store/store.js";

/** How many traces and conversations await scoring, and the seconds for which the oldest has been due. */
export async function backlogOf(store: Store): Promise<{ pending: number; queue_age_seconds: number }> {
  const [first, later] = [await store.queue.backlog(), await store.jobs.backlog()];
  const now = Date.now();
  return {
    pending: first.pending + later.pending,
    queue_age_seconds: (now - Math.min(now, first.oldestDueAt ?? now, later.oldestDueAt ?? now)) / 1000,
  };
}

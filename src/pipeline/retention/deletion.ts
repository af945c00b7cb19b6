import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import type { DeletionCandidate, DeletionSelection } from "../../store/retention/deletion.js";
import { BackgroundLoop } from "../background-loop.js";
import { formsOfIds, storedForms } from "../ingest/pseudonyms.js";
import type { RequestThreads } from "../inspection/request-threads.js";
import { findOwners } from "../inspection/trace-ids.js";
import { traceOf } from "../scoring/scoring-task.js";
import type { WorkerContext } from "../worker-context.js";

type DeletionContext = Pick<WorkerContext, "config" | "store" | "rules"> & { threads?: { views: RequestThreads } };

const DAY_MS = 86_400_000;
const READ_BATCH = 100;

/** Only scoring puts a trace's user and conversation on its row. Until then they must be read from its spans. */
async function identify({ store, config, threads }: DeletionContext, traceIds: readonly string[]) {
  const contents = traceIds.length > 0 ? await store.traces.contents(traceIds) : [];
  if (threads) return threads.views.eachOf("findOwners", contents);
  return findOwners(null, { contents, read: (content) => traceOf(content, config) });
}

/** `expiredBefore` is the cut-off of retention. Without it, a user requested the deletion. */
async function erase(
  context: DeletionContext,
  batch: readonly DeletionCandidate[],
  expiredBefore?: number,
): Promise<number> {
  const unread = await identify(
    context,
    batch.flatMap((one) => (one.unread ? one.trace_id : [])),
  );
  const { rules } = await context.rules.current();
  const now = Date.now();
  const rescoring = {
    dueAt: now + Math.round(context.config.settings.conversation_settle_seconds * 1000),
    // An ended conversation expires turn by turn. Scoring each remainder would call judges and fire alerts for nothing.
    activeSince: expiredBefore === undefined ? 0 : (expiredBefore + now) / 2,
  };
  return context.store.deletion.erase(
    batch.map((one) => one.trace_id),
    {
      conversations: unread.flatMap((one) => one.conversation_id ?? []),
      scrub: expiredBefore === undefined,
      // A guard's entries expire by their own age, so that a conversation that goes on keeps the recent ones.
      formsOf: expiredBefore === undefined ? await formsOfIds(context.store) : undefined,
      rescoring: rules.some(({ scope, enabled }) => enabled && scope === "conversation") ? rescoring : undefined,
    },
    now,
  );
}

async function dropRemains({ store }: DeletionContext): Promise<void> {
  await store.deletion.dropUnused();
  await store.deletion.dropOldPages();
}

/**
 * Waits after each batch for as long as the batch took, which leaves at least half of the database's time to ingest.
 */
async function eraseAll(context: DeletionContext, selection: DeletionSelection): Promise<number> {
  for (let deleted = 0; ; ) {
    const started = performance.now();
    const batch = await context.store.deletion.next(selection);
    if (batch.length === 0) return deleted;
    deleted += await erase(context, batch);
    await sleep(performance.now() - started);
  }
}

/** Returns 1, or 0 if no span of the trace was stored. */
export async function deleteTrace(context: DeletionContext, traceId: string): Promise<number> {
  const deleted = await erase(context, [{ trace_id: traceId, unread: 1 }]);
  await dropRemains(context);
  return deleted;
}

/** Deletes the user's traces, and returns how many there were. */
export async function deleteUser(context: DeletionContext, userId: string): Promise<number> {
  const { deletion } = context.store;
  const forms = await storedForms(context.store, userId);
  const theirs: string[] = [];
  // Unread traces come first: a trace that is scored in the meantime is then found by the user id on its row.
  for (const unread = await deletion.unread(); unread.length > 0; ) {
    const some = new Set(unread.splice(-READ_BATCH));
    // `next` limits how many spans are in memory at once.
    while (some.size > 0) {
      const batch = (await deletion.next({ trace_ids: [...some] })).map((one) => one.trace_id);
      if (batch.length === 0) break;
      for (const id of batch) some.delete(id);
      for (const one of await identify(context, batch))
        if (one.user_id !== null && forms.includes(one.user_id)) theirs.push(one.trace_id);
      await setImmediate();
    }
  }
  let deleted = 0;
  while (theirs.length > 0) deleted += await eraseAll(context, { trace_ids: theirs.splice(-READ_BATCH) });
  for (const user_id of forms) deleted += await eraseAll(context, { user_id });
  await dropRemains(context);
  return deleted;
}

/** Returns how many entries the guard's record of the conversation had. */
export async function deleteGuardRecord({ store }: DeletionContext, conversationId: string): Promise<number> {
  const deleted = await store.guardRecords.erase(await storedForms(store, conversationId), Date.now());
  await store.deletion.dropOldPages();
  return deleted;
}

/** Deletes one batch of what arrived before a time, and returns whether there may be more. */
export async function expire(context: DeletionContext, before: number): Promise<boolean> {
  const { deletion } = context.store;
  const batch = await deletion.next({ before });
  if (batch.length > 0) {
    await erase(context, batch, before);
    return true;
  }
  if (await deletion.dropExpired(before)) return true;
  await deletion.dropUnused();
  return false;
}

export function startRetention(context: WorkerContext, days: number): BackgroundLoop {
  const keepMs = Math.round(days * DAY_MS);
  // A pass keeps its cut-off, so that it ends even while more traces keep expiring.
  let before: number | undefined;
  return new BackgroundLoop("Retention", context.log, async () => {
    const started = Date.now();
    before ??= started - keepMs;
    if (await expire(context, before)) return Date.now() - started;
    before = undefined;
    return Math.min(60_000, Math.max(500, keepMs / 20));
  });
}

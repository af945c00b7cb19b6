import { setTimeout as sleep, setImmediate as yieldTurn } from "node:timers/promises";
import { indexable } from "../../store/db/database.js";
import type { Doomed, Selection } from "../../store/retention/deletion.js";
import { Loop } from "../background-loop.js";
import { traceOf } from "../scoring/scoring-task.js";
import type { Workplace } from "../service.js";

type Place = Pick<Workplace, "config" | "store">;

const DAY_MS = 86_400_000;
const READ_BATCH = 100;

/** Only scoring puts a trace's user and conversation on its row. Until then they must be read from its spans. */
async function identify({ store, config }: Place, traceIds: readonly string[]) {
  const contents = traceIds.length > 0 ? await store.traces.contents(traceIds) : [];
  return contents.flatMap((content) => {
    try {
      const { user_id, conversation_id } = traceOf(content, config).variables;
      return { trace_id: content.traceId, user_id, conversation_id };
    } catch {
      // A trace that cannot be read names no one.
      return [];
    }
  });
}

async function erase(place: Place, batch: readonly Doomed[], scrub: boolean): Promise<number> {
  const unread = await identify(
    place,
    batch.flatMap((one) => (one.unread ? one.trace_id : [])),
  );
  const conversations = unread.flatMap((one) => one.conversation_id ?? []);
  return place.store.erasure.erase(
    batch.map((one) => one.trace_id),
    { conversations, scrub },
    Date.now(),
  );
}

/** Rests after each batch for as long as it took, which leaves ingest half of the database's time at least. */
async function eraseAll(place: Place, selection: Selection): Promise<number> {
  for (let deleted = 0; ; ) {
    const started = performance.now();
    const batch = await place.store.erasure.next(selection);
    if (batch.length === 0) return deleted;
    deleted += await erase(place, batch, true);
    await sleep(performance.now() - started);
  }
}

/** Gives 1, or 0 where no span of it was stored. */
export async function deleteTrace(place: Place, traceId: string): Promise<number> {
  const deleted = await erase(place, [{ trace_id: traceId, unread: 1 }], true);
  await place.store.erasure.dropOldPages();
  return deleted;
}

/** Gives how many there were. */
export async function deleteUser(place: Place, userId: string): Promise<number> {
  const { erasure } = place.store;
  const user_id = indexable(userId);
  const theirs: string[] = [];
  // The unread ones first: one that is scored meanwhile is then found by its row.
  for (const unread = await erasure.unread(); unread.length > 0; ) {
    const some = new Set(unread.splice(-READ_BATCH));
    // Through `next`, which bounds how many spans are held at once.
    while (some.size > 0) {
      const batch = (await erasure.next({ trace_ids: [...some] })).map((one) => one.trace_id);
      if (batch.length === 0) break;
      for (const id of batch) some.delete(id);
      for (const one of await identify(place, batch)) if (one.user_id === user_id) theirs.push(one.trace_id);
      await yieldTurn();
    }
  }
  let deleted = 0;
  while (theirs.length > 0) deleted += await eraseAll(place, { trace_ids: theirs.splice(-READ_BATCH) });
  deleted += await eraseAll(place, { user_id });
  await erasure.dropOldPages();
  return deleted;
}

/** Deletes one batch of what arrived before a time, and says whether there may be more. */
export async function expire(place: Place, before: number): Promise<boolean> {
  const batch = await place.store.erasure.next({ before });
  if (batch.length === 0) return place.store.erasure.sweep(before);
  await erase(place, batch, false);
  return true;
}

export function startRetention(place: Workplace, days: number): Loop {
  const keepMs = Math.round(days * DAY_MS);
  // A pass keeps its cut-off, so that it ends even while more traces keep expiring.
  let before: number | undefined;
  return new Loop("Retention", place.log, async () => {
    const started = Date.now();
    before ??= started - keepMs;
    if (await expire(place, before)) return Date.now() - started;
    before = undefined;
    return Math.min(60_000, Math.max(500, keepMs / 20));
  });
}

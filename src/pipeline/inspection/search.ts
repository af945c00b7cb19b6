import { badCursor } from "../../store/db/paging.js";
import type { TraceFilter, TraceReader } from "../../store/traces/reader.js";
import type { Value } from "../../util/value.js";
import type { RunOperation } from "./request-threads.js";

/** A query has to read each trace, so a page ends after this long, full or not. */
const PAGE_MS = 2000;
/** How much goes to a thread at once. A larger trace goes alone. */
const GROUP = { traces: 50, bytes: 1_000_000 };

interface Search {
  query: Value;
  filter: TraceFilter;
  limit: number;
  cursor: string | undefined;
  signal: AbortSignal;
}

/** The longest start of the list that fits in one group. */
async function firstGroup(traces: TraceReader, ids: readonly string[]): Promise<string[]> {
  const sizes = await traces.sizes(ids);
  let bytes = 0;
  return ids.filter((id, index) => {
    bytes += sizes.get(id) ?? 0;
    return index === 0 || bytes <= GROUP.bytes;
  });
}

/** A page of matching spans. Each part of `items` is one or more spans as JSON, with commas between them. */
export async function searchStore(traces: TraceReader, run: RunOperation, search: Search) {
  const { query, filter, signal } = search;
  // The cursor holds the trace to resume at, and how many of its matches were already returned.
  const [resumeAt, given = "0"] = search.cursor?.split(".") ?? [];
  if (!/^\d+$/.test(given)) throw badCursor();
  const page = { items: [] as Uint8Array[], next_cursor: null as string | null, traces_searched: 0 };
  let [skip, limit, forMs] = [Number(given), search.limit, PAGE_MS];

  for (let cursor: string | null | undefined = resumeAt; cursor !== null; ) {
    const { items: places, next_cursor } = await traces.places(filter, { limit: GROUP.traces, cursor });
    while (places[0]) {
      if (page.traces_searched > 0 && (forMs <= 0 || signal.aborted))
        return { ...page, next_cursor: `${places[0].cursor}.0` };
      const found = await run(async () => {
        const startedAt = performance.now();
        const traceIds = await firstGroup(
          traces,
          places.map(({ trace_id }) => trace_id),
        );
        const contents = await traces.contents(traceIds);
        forMs -= performance.now() - startedAt;
        return { operation: "searchSpans", input: { query, traceIds, skip, limit, forMs }, contents };
      });
      if (found.count > 0) page.items.push(found.items);
      page.traces_searched += found.searched;
      const last = places.splice(0, found.searched).at(-1);
      if (found.resumeAt !== undefined) return { ...page, next_cursor: `${last?.cursor}.${found.resumeAt}` };
      [skip, limit, forMs] = [0, limit - found.count, forMs - found.spentMs];
    }
    cursor = next_cursor;
  }
  return page;
}

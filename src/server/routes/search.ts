import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { withStoredIds } from "../../pipeline/ingest/pseudonyms.js";
import { traceOf } from "../../pipeline/scoring/scoring-task.js";
import { querySchema } from "../../query/schema.js";
import { badCursor } from "../../store/db/paging.js";
import type { Span } from "../../trace/span.js";
import { spanView } from "../../trace/view.js";
import { pageResponse, spanResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { pageShape } from "./parameters.js";
import { traceFilterShape } from "./traces.js";

/** A query has to read each trace, so a page ends after this long, full or not. */
const PAGE_MS = 2000;
const TRACES_PER_READ = 50;

const itemOf = (span: Span) => ({
  trace_id: span.traceId,
  ...spanView(span),
  ...(span.inferred && { inferred: true }),
});

export const searchRoutes = [
  route({
    method: "post",
    path: "/spans/search",
    summary: "Find the spans that match a query in the stored traces, the latest to arrive first",
    need: "read",
    query: z.strictObject({ limit: pageShape.limit.unwrap().optional(), cursor: pageShape.cursor }),
    body: z.strictObject({ query: querySchema, ...traceFilterShape, ...pageShape }),
    responseSchema: pageResponse(
      spanResponse.extend({ trace_id: z.string(), inferred: z.boolean().optional() }),
    ).extend({
      traces_searched: z.int(),
    }),
    async handle({ service: { store, config }, query: inUrl, body, signal }) {
      const limit = inUrl.limit ?? body.limit;
      // The cursor holds the trace to resume at, and how many of its matches were already returned.
      const [resumeAt, given = "0"] = (inUrl.cursor ?? body.cursor)?.split(".") ?? [];
      if (!/^\d+$/.test(given)) throw badCursor();
      const filter = await withStoredIds(store, body);
      const deadline = Date.now() + PAGE_MS;
      const items: ReturnType<typeof itemOf>[] = [];
      let skip = Number(given);
      let traces_searched = 0;

      for (let cursor: string | null | undefined = resumeAt; cursor !== null; ) {
        const page = await store.traces.places(filter, { limit: TRACES_PER_READ, cursor });
        for (const place of page.items) {
          const late = traces_searched > 0 && (Date.now() > deadline || signal.aborted);
          if (late) return { items, next_cursor: `${place.cursor}.0`, traces_searched };
          const [content] = await store.traces.contents([place.trace_id]);
          const matches = content ? body.query.select(traceOf(content, config)).matches : [];
          const end = skip + limit - items.length;
          items.push(...matches.slice(skip, end).map(itemOf));
          traces_searched++;
          if (matches.length > end) return { items, next_cursor: `${place.cursor}.${end}`, traces_searched };
          skip = 0;
          await setImmediate();
        }
        cursor = page.next_cursor;
      }
      return { items, next_cursor: null, traces_searched };
    },
  }),
];

import { z } from "zod";
import { withStoredIds } from "../../pipeline/ingest/pseudonyms.js";
import { searchStore } from "../../pipeline/inspection/search.js";
import { querySchema } from "../../query/schema.js";
import { field } from "../../util/value.js";
import { sendJsonBytes } from "../json-bytes.js";
import { pageResponse, spanResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { pageShape } from "./parameters.js";
import { traceFilterShape } from "./traces.js";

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
    async handle({ service: { store, threads }, query: inUrl, body, written, signal, response }) {
      const search = {
        query: field(written.value, "query") ?? null,
        filter: await withStoredIds(store, body),
        limit: inUrl.limit ?? body.limit,
        cursor: inUrl.cursor ?? body.cursor,
        signal,
      };
      const { items, ...rest } = await threads.trials.serve((run) => searchStore(store.traces, run, search));
      const listed = items.flatMap((part, index) => (index > 0 ? [Buffer.from(","), part] : [part]));
      sendJsonBytes(response, Buffer.from('{"items":['), ...listed, Buffer.from(`],${JSON.stringify(rest).slice(1)}`));
    },
  }),
];

import { z } from "zod";
import { withStoredIds } from "../../pipeline/ingest/pseudonyms.js";
import type { Service } from "../../pipeline/service.js";
import { NO_CONVERSATION } from "../../rules/evaluate-all.js";
import type { Rule } from "../../rules/rule.js";
import type { Unscored } from "../../rules/score.js";
import type { TraceContent, TraceSummary } from "../../store/traces/reader.js";
import { InputError } from "../../util/errors.js";
import { sendJsonBytes } from "../json-bytes.js";
import { pageResponse, scoreResponse, summaryResponse, traceResponse } from "../response-schemas.js";
import { route } from "../route.js";
import {
  indexedText,
  pageOfList,
  pageShape,
  rangeShape,
  statusSchema,
  traceIdSchema,
  waitFor,
  waitShape,
} from "./parameters.js";

const params = z.object({ id: traceIdSchema });

export const noSuchTrace = (id: string) =>
  new InputError("not_found", `No span of trace ${id} has arrived. Check the id, and that the exporter has flushed.`);

export async function storedContents({ store }: Service, id: string): Promise<TraceContent[]> {
  const contents = await store.traces.contents([id]);
  if (contents.length === 0) throw noSuchTrace(id);
  return contents;
}

/** The ids of a stored trace's spans. */
export async function storedTrace(service: Service, id: string): Promise<{ spans: { spanId: string }[] }> {
  const prepare = async () => ({
    operation: "listSpans" as const,
    input: null,
    contents: await storedContents(service, id),
  });
  return { spans: await service.threads.views.run(prepare) };
}

export async function summariesOf({ store }: Service, ids: readonly string[]): Promise<TraceSummary[]> {
  const summaries = [];
  for (const id of new Set(ids)) {
    const found = await store.traces.find(id);
    if (!found) throw noSuchTrace(id);
    summaries.push(found.summary);
  }
  return summaries;
}

export const traceFilterShape = {
  service: indexedText.optional(),
  status: statusSchema.optional().describe("The worst status among the trace's scores."),
  conversation_id: z.string().optional(),
  user_id: z.string().optional(),
  ...rangeShape,
};

async function progressOf({ store }: Service, id: string) {
  // Read the trace before its jobs: the transaction that ends a trace's first pass also enqueues its jobs.
  const found = await store.traces.find(id);
  const waiting = found ? await store.jobs.waiting("trace", id) : [];
  return found && { ...found, waiting, pending: found.summary.pending || waiting.length > 0 };
}

async function settled(service: Service, id: string, wait: number, signal: AbortSignal) {
  const progress = await waitFor(
    wait,
    signal,
    () => progressOf(service, id),
    (current) => current?.pending === false,
  );
  if (!progress) throw noSuchTrace(id);
  return { ...progress, scores: await service.store.scores.ofTrace(id) };
}

/** A reason for every current rule that has no score on the trace. */
async function explainUnscored(
  service: Service,
  { summary, unscored, waiting, scores }: Awaited<ReturnType<typeof settled>>,
): Promise<Unscored[]> {
  function reasonFor({ name, scope }: Rule): string {
    if (summary.pending) return "The trace has not been scored yet: it is settling, or in the queue.";
    if (waiting.includes(name)) return "The rule has not scored the trace yet: its job is in the queue.";
    if (scope === "conversation")
      return summary.conversation_id === null
        ? NO_CONVERSATION
        : "The rule scores the trace's conversation as a whole.";
    return (
      unscored.find(({ rule }) => rule === name)?.reason ??
      "The rule was added after the trace was scored. If the rule applies to this trace, a backfill can score it."
    );
  }
  const { rules } = await service.rules.current();
  const scored = new Set(scores.filter((score) => score.source === "rule").map((score) => score.rule));
  return rules.filter(({ name }) => !scored.has(name)).map((rule) => ({ rule: rule.name, reason: reasonFor(rule) }));
}

export const traceRoutes = [
  route({
    method: "get",
    path: "/traces",
    summary: "List traces, the latest to arrive first",
    query: z.strictObject({ ...traceFilterShape, ...pageShape }),
    responseSchema: pageResponse(summaryResponse),
    handle: async ({ service: { store }, query }) => store.traces.list(await withStoredIds(store, query), query),
  }),
  route({
    method: "get",
    path: "/traces/{id}",
    summary: "Read a trace with its scores, and why a rule gave none",
    params,
    query: z.strictObject(waitShape),
    responseSchema: traceResponse,
    async handle({ service, params, query, signal, response }) {
      const state = await settled(service, params.id, query.wait, signal);
      const input = { pending: state.pending, scores: state.scores, unscored: await explainUnscored(service, state) };
      const json = await service.threads.views.run(async () => ({
        operation: "viewTrace",
        input,
        contents: await storedContents(service, params.id),
      }));
      sendJsonBytes(response, json);
    },
  }),
  route({
    method: "get",
    path: "/traces/{id}/scores",
    summary: "Read a trace's scores, waiting for it to arrive and be scored",
    params,
    query: z.strictObject({ ...waitShape, ...pageShape, limit: pageShape.limit.unwrap().default(1000) }),
    responseSchema: pageResponse(scoreResponse).extend({ pending: z.boolean() }),
    async handle({ service, params, query, signal }) {
      const { scores, pending } = await settled(service, params.id, query.wait, signal);
      return { ...pageOfList(scores, query), pending };
    },
  }),
];

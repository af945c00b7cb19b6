import { hash } from "node:crypto";
import { z } from "zod";
import { partOf, refuse } from "../../config/yaml/document.js";
import type { Service } from "../../pipeline/service.js";
import { opinionsOf, questionsSchema } from "../../review/question.js";
import { withRedactedText } from "../../review/redaction.js";
import { nameSchema } from "../../rules/rule.js";
import { MAX_PRIORITY, type ReviewSubject } from "../../store/review/items.js";
import { ITEM_STATES } from "../../store/review/queues.js";
import { scorePages } from "../../store/scores/reader.js";
import { rejectIfStopping } from "../errors.js";
import { itemResponse, pageResponse, queueResponse } from "../response-schemas.js";
import { route } from "../route.js";
import {
  nameParams,
  pageOfList,
  pageShape,
  rangeShape,
  reasonSchema,
  reviewerSchema,
  statusSchema,
  traceIdSchema,
} from "./parameters.js";
import { summariesOf } from "./traces.js";

const queueBody = z.strictObject({
  name: nameSchema.describe("Unique among the queues."),
  description: z.string().max(10_000).optional().describe("What the queue is for."),
  scores: questionsSchema.optional().describe("What reviewers are asked. By default one boolean, named as the queue."),
});

const ignored = z.unknown().optional().describe("Ignored, so that a queue can be sent back as it was read.");

const itemsBody = z
  .strictObject({
    trace_ids: z.array(traceIdSchema).min(1).max(1000).optional().describe("These traces."),
    rule: z.string().optional().describe("Instead, what this rule scored, the latest first."),
    status: statusSchema.optional().describe("Only its scores with this status."),
    sample: z.number().gt(0).max(1).optional().describe("The share of them to take, chosen by a hash of the ids."),
    limit: z.int().min(1).max(1000).optional().describe("The most to take. By default 100."),
    ...rangeShape,
    priority: z.int().min(-MAX_PRIORITY).max(MAX_PRIORITY).default(0).describe("Higher comes first."),
  })
  .refine(
    ({ trace_ids, priority: _, ...byRule }) =>
      trace_ids ? Object.keys(byRule).length === 0 : byRule.rule !== undefined,
    "Give either `trace_ids`, or a `rule` with any of `status`, `sample`, `limit`, `from` and `to`.",
  );

const drawOf = ({ trace_id, span_id }: ReviewSubject) =>
  hash("sha256", `review ${trace_id} ${span_id}`, "buffer").readUInt32BE() / 2 ** 32;

async function subjectsOf(
  service: Service,
  body: z.output<typeof itemsBody>,
  signal: AbortSignal,
): Promise<ReviewSubject[]> {
  const { trace_ids = [], sample = 1, limit = 100, ...filter } = body;
  if (filter.rule === undefined)
    return (await summariesOf(service, trace_ids)).map(({ trace_id }) => ({ trace_id, span_id: null }));
  await service.rules.catalogs.rule.history(filter.rule);
  const subjects: ReviewSubject[] = [];
  for await (const scores of scorePages(service.store.scores, { ...filter, source: "rule" })) {
    rejectIfStopping(signal);
    for (const score of scores) if (drawOf(score) < sample) subjects.push(score);
    if (subjects.length >= limit) break;
  }
  return subjects.slice(0, limit).reverse();
}

const itemParams = nameParams.extend({ id: z.string() });
const byReviewer = z.strictObject({ reviewer: reviewerSchema });

export const reviewQueueRoutes = [
  route({
    method: "get",
    path: "/queues",
    summary: "List the review queues with their counts",
    query: z.strictObject(pageShape),
    responseSchema: pageResponse(queueResponse),
    handle: async ({ service, query }) => pageOfList(await service.store.reviewQueues.list(Date.now()), query),
  }),
  route({
    method: "post",
    path: "/queues",
    summary: "Create a review queue",
    body: queueBody,
    statuses: [201],
    responseSchema: queueResponse,
    async handle({ service, body, response }) {
      const { queue } = await service.store.reviewQueues.save(body, { onlyNew: true }, Date.now());
      response.status(201).location(`/api/v1/queues/${encodeURIComponent(queue.name)}`);
      return queue;
    },
  }),
  route({
    method: "get",
    path: "/queues/{name}",
    summary: "Read a review queue with its counts",
    params: nameParams,
    responseSchema: queueResponse,
    handle: ({ service, params }) => service.store.reviewQueues.get(params.name, Date.now()),
  }),
  route({
    method: "put",
    path: "/queues/{name}",
    summary: "Change a review queue, or create it",
    params: z.object({ name: nameSchema }),
    body: queueBody.partial().extend({ counts: ignored, created_at: ignored }),
    statuses: [200, 201],
    responseSchema: queueResponse,
    async handle({ service: { store }, params: { name }, body, written, response }) {
      if ((body.name ?? name) !== name)
        refuse(written, [{ path: ["name"], message: `The URL names "${name}", and a queue cannot be renamed.` }]);
      const { queue, created } = await store.reviewQueues.save({ ...body, name }, { onlyNew: false }, Date.now());
      response.status(created ? 201 : 200);
      return queue;
    },
  }),
  route({
    method: "delete",
    path: "/queues/{name}",
    summary: "Delete a review queue and its items, keeping the scores",
    params: nameParams,
    statuses: [204],
    handle: ({ service, params }) => service.store.reviewQueues.remove(params.name),
  }),
  route({
    method: "get",
    path: "/queues/{name}/items",
    summary: "List a queue's items, in the order in which they are handed out",
    params: nameParams,
    query: z.strictObject({ state: z.enum(ITEM_STATES).optional(), ...pageShape }),
    responseSchema: pageResponse(itemResponse),
    handle: ({ service, params, query }) => service.store.reviewItems.list(params.name, query.state, query, Date.now()),
  }),
  route({
    method: "post",
    path: "/queues/{name}/items",
    summary: "Add traces to a queue, by id or from a rule's scores",
    params: nameParams,
    body: itemsBody,
    responseSchema: z.object({ added: z.int(), already: z.int() }),
    async handle({ service, params, body, signal }) {
      const subjects = await subjectsOf(service, body, signal);
      return service.store.reviewItems.add(params.name, subjects, body.priority, Date.now());
    },
  }),
  route({
    method: "post",
    path: "/queues/{name}/next",
    summary: "Lease the next item to a reviewer",
    params: nameParams,
    body: byReviewer,
    statuses: [200, 204],
    responseSchema: itemResponse,
    handle({ service, params, body }) {
      const { reviewer } = withRedactedText(body, service.config.decoding.redact);
      return service.store.reviewItems.next(params.name, reviewer, Date.now());
    },
  }),
  route({
    method: "post",
    path: "/queues/{name}/items/{id}/submit",
    summary: "Answer the item that you hold",
    params: itemParams,
    body: byReviewer.extend({
      scores: z
        .record(z.string(), z.union([z.boolean(), z.number(), z.string()]))
        .describe("An answer to each of the queue's scores, by name."),
      reason: reasonSchema,
    }),
    responseSchema: itemResponse,
    handle({ service, params: { name, id }, body, written }) {
      const { reviewer, reason } = withRedactedText(body, service.config.decoding.redact);
      return service.store.reviewItems.submit(
        { queue: name, id, reviewer },
        (questions) => opinionsOf(questions, partOf(written, ["scores"])).map((opinion) => ({ ...opinion, reason })),
        Date.now(),
      );
    },
  }),
  route({
    method: "post",
    path: "/queues/{name}/items/{id}/skip",
    summary: "End the item that you hold, without scores",
    params: itemParams,
    body: byReviewer,
    responseSchema: itemResponse,
    handle({ service, params: { name, id }, body }) {
      const { reviewer } = withRedactedText(body, service.config.decoding.redact);
      return service.store.reviewItems.skip({ queue: name, id, reviewer }, Date.now());
    },
  }),
];

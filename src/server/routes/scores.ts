import type { Request } from "express";
import { z } from "zod";
import { refuse } from "../../config/yaml/document.js";
import { withStoredIds } from "../../pipeline/ingest/pseudonyms.js";
import { isVerdict, verdictOfValue } from "../../review/human-score.js";
import { labelSchema } from "../../review/question.js";
import { withRedactedText } from "../../review/redaction.js";
import { nameSchema } from "../../rules/rule.js";
import { scorePages } from "../../store/scores/reader.js";
import { InputError } from "../../util/errors.js";
import { DOWNLOAD_TYPES, type DownloadFormat, sendDownload } from "../download.js";
import { pageResponse, scoreResponse } from "../response-schemas.js";
import { route } from "../route.js";
import {
  indexedText,
  pageShape,
  rangeShape,
  reasonSchema,
  reviewerSchema,
  statusSchema,
  traceIdSchema,
} from "./parameters.js";
import { noSuchTrace, storedTrace } from "./traces.js";

const filterShape = {
  rule: z.string().optional(),
  status: statusSchema.optional(),
  source: z.enum(["rule", "human"]).optional(),
  trace_id: traceIdSchema.optional(),
  conversation_id: z.string().optional(),
  service: indexedText.optional(),
  ...rangeShape,
};

const FORMATS = ["csv", "jsonl"] as const satisfies DownloadFormat[];

function acceptedFormat(request: Request): DownloadFormat | undefined {
  const type = request.accepts("application/json", ...Object.values(DOWNLOAD_TYPES));
  return FORMATS.find((format) => DOWNLOAD_TYPES[format] === type);
}

const VALUE = "Give a number from 0 to 1, or true or false.";

/** A served score uses null for a missing field, so null is accepted here too. */
const omissible = <T>(schema: z.ZodType<T>) => schema.nullish().transform((given) => given ?? undefined);

const opinionBody = z
  .strictObject({
    trace_id: traceIdSchema.describe("A stored trace."),
    rule: nameSchema.describe("The name to save it under. A rule of that name is compared with it."),
    value: omissible(z.union([z.boolean().transform(Number), z.number().min(0, VALUE).max(1, VALUE)], VALUE)).describe(
      "1 or true passes, and 0 or false fails.",
    ),
    label: omissible(labelSchema).describe("`pass`, `fail` or any other."),
    reason: reasonSchema,
    span_id: omissible(z.string().toLowerCase()).describe("The span that it is about."),
    reviewer: reviewerSchema,
  })
  .refine(({ value, label }) => value !== undefined || label !== undefined, "Give a `value`, a `label` or both.")
  .refine(
    ({ value, label }) => !isVerdict(label) || (verdictOfValue(value) ?? label) === label,
    "One of `value` and `label` passes and the other fails. Drop one.",
  );

export const scoreRoutes = [
  route({
    method: "get",
    path: "/scores",
    summary: "List current scores, newest first, or download them all",
    query: z.strictObject({
      ...filterShape,
      ...pageShape,
      format: z.enum(FORMATS).optional().describe("Download every page as one file."),
    }),
    responseSchema: pageResponse(scoreResponse),
    downloads: Object.values(DOWNLOAD_TYPES),
    async handle({ service: { store }, query, response, signal }) {
      const format = query.format ?? acceptedFormat(response.vary("Accept").req);
      const filter = await withStoredIds(store, query);
      if (!format) return store.scores.list(filter, query);
      return sendDownload(response, format, scorePages(store.scores, filter), signal);
    },
  }),
  route({
    method: "post",
    path: "/scores",
    summary: "Add a person's score",
    body: opinionBody,
    statuses: [201],
    responseSchema: scoreResponse,
    async handle({ service, body: { trace_id, ...opinion }, written, response }) {
      const { span_id } = opinion;
      if (
        span_id !== undefined &&
        !(await storedTrace(service, trace_id)).spans.some(({ spanId }) => spanId === span_id)
      )
        refuse(written, [{ path: ["span_id"], message: "The trace has no such span. Check the id, or leave it out." }]);
      const redacted = withRedactedText(opinion, service.config.decoding.redact);
      const score = await service.store.humanScores.add(trace_id, redacted, Date.now());
      if (!score) throw noSuchTrace(trace_id);
      response.status(201);
      return score;
    },
  }),
  route({
    method: "delete",
    path: "/scores/{id}",
    summary: "Delete a person's score",
    params: z.object({ id: z.string().toLowerCase() }),
    query: z.strictObject({ trace_id: traceIdSchema.describe("The trace that the score is on.") }),
    statuses: [204],
    async handle({ service, params, query }) {
      if (await service.store.humanScores.remove(query.trace_id, params.id)) return;
      throw new InputError(
        "not_found",
        "No person's score on that trace has that id. A rule's score cannot be deleted.",
      );
    },
  }),
];

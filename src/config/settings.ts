import { z } from "zod";
import { endpointSchema, timeoutSchema } from "../evaluators/custom/endpoint.js";
import { httpUrlSchema, keyVariableSchema, endpointSchema as modelSchema } from "../models/settings.js";
import { regexSchema } from "../query/regex.js";
import { spanMappingsSchema } from "../transforms/mappings.js";
import { alertSchema } from "./alerts.js";

const seconds = (fallback: number, description: string) =>
  z.number().min(0).max(31_536_000).default(fallback).describe(description);

const count = (fallback: number, description: string) => z.int().min(1).default(fallback).describe(description);

export const limitsSchema = z.strictObject({
  query_depth: z.int().min(1).max(100).default(32).describe("How deep a span query may nest."),
  request_bytes: count(32 * 1024 * 1024, "The largest request body, after decompression."),
  request_seconds: z
    .number()
    .positive()
    .max(3600)
    .default(30)
    .describe("How long a request's body may take to arrive."),
  buffered_bytes: count(128 * 1024 * 1024, "Bytes of requests in progress. Above this, senders are asked to retry."),
  pending_traces: count(100_000, "Traces that are due and unscored. Above this, senders are asked to retry."),
  pending_jobs: count(100_000, "Jobs that one rule may have waiting. Above this, the oldest get an error score."),
  pending_exports: count(1_000_000, "Scores that may await export. Above this, the oldest are not exported."),
  attribute_depth: z.int().min(1).max(200).default(64).describe("How deep an attribute's value may nest."),
  spans_per_trace: count(100_000, "Spans and log records kept for one trace. Later ones are rejected."),
  trace_bytes: count(256 * 1024 * 1024, "Bytes of OTLP protobuf kept for one trace. Later spans are rejected."),
  scoring_seconds: z
    .number()
    .positive()
    .max(86_400)
    .default(60)
    .describe(
      "The processor time that reading a trace, or one rule on it, may take. Above this, the score is an error.",
    ),
  evaluator_seconds: timeoutSchema
    .default(10)
    .describe("A custom or remote evaluator that takes longer gets an error score."),
});

const resultPatterns = (meaning: string) =>
  z.array(regexSchema).optional().describe(`Regular expressions. A call whose result matches one ${meaning}.`);

/** Every config key except `rules` and `transforms`. */
export const settingsShape = {
  $schema: z.string().optional().describe("The JSON Schema for editors. Spanjudge ignores it."),
  settle_seconds: seconds(6, "How long a trace must be idle before it is scored, once its root has arrived."),
  max_wait_seconds: seconds(300, "How long a trace must be idle before it is scored, if its root has not arrived."),
  conversation_settle_seconds: seconds(60, "Idle time between scoring a turn and scoring its conversation."),
  retention_days: z
    .number()
    .positive()
    .max(36_500)
    .optional()
    .describe("Days from a trace's arrival until it is deleted. Without it, nothing is deleted."),
  clock_tolerance_seconds: seconds(0.001, "An overlap this small still counts as one span after another."),
  assume_complete: z
    .boolean()
    .default(false)
    .describe("Treat every trace as complete, even where a parent is missing."),
  retrieval_tools: z
    .array(z.string().min(1))
    .default([])
    .describe("Tools whose results are context, and which also match `kind: retriever`."),
  tool_results: z
    .strictObject({
      failed: resultPatterns("failed"),
      denied: resultPatterns("was refused"),
      succeeded: resultPatterns("succeeded, although the result reads like an error"),
    })
    .optional()
    .describe("What tools' results mean, where the instrumentation does not record the outcome."),
  guard: z
    .strictObject({
      on_unknown: z
        .enum(["deny", "ask", "allow"])
        .default("deny")
        .describe("What becomes of a call when an enforced rule is `inconclusive` or an `error`."),
    })
    .prefault({})
    .describe("How rules with `enforce` decide."),
  span_mappings: spanMappingsSchema.optional(),
  redact: z
    .strictObject({
      keys: z.array(z.string().min(1)).default([]).describe("Attribute keys to remove, exact or with `*`."),
      patterns: z.array(regexSchema).default([]).describe("Regular expressions whose matches are replaced."),
    })
    .optional()
    .describe("What must be neither stored nor sent to a model."),
  models: z
    .record(z.string().min(1), modelSchema)
    .default({})
    .describe("The endpoints that judges and embeddings use."),
  alerts: z.array(alertSchema).default([]).describe("When to post a notice to a webhook."),
  public_url: httpUrlSchema
    .optional()
    .describe("Where people reach the web app, for the links in notices. By default, the listening address."),
  export: z
    .strictObject({
      otlp_endpoint: httpUrlSchema.describe("An OTLP/HTTP receiver, without /v1/..."),
      api_key_env: keyVariableSchema.optional().describe("The environment variable that holds its bearer key."),
      scores: z.boolean().default(true).describe("Send each score as a gen_ai.evaluation.result log record."),
      judge_spans: z.boolean().default(false).describe("Send each call to a judge as a GenAI span."),
    })
    .optional(),
  plugins: z
    .array(z.string().min(1))
    .default([])
    .describe("JavaScript modules that export custom evaluators, as paths relative to this file."),
  endpoints: z
    .record(z.string().min(1), endpointSchema)
    .default({})
    .describe("The services that a Remote check may name."),
  limits: limitsSchema.prefault({}).describe("Bounds on sizes and times."),
};

export type Settings = z.output<z.ZodObject<typeof settingsShape>>;

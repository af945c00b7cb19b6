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
  request_bytes: count(32 * 1024 * 1024, "The largest request body, after inflating."),
  request_seconds: z
    .number()
    .positive()
    .max(3600)
    .default(30)
    .describe("How long a request's body may take to arrive."),
  buffered_bytes: count(128 * 1024 * 1024, "Bytes of requests under way. Past this, more are told to retry."),
  pending_traces: count(100_000, "Traces that are due and unscored. Past this, senders are told to retry."),
  attribute_depth: z.int().min(1).max(200).default(64).describe("How deep an attribute's value may nest."),
  spans_per_trace: count(100_000, "Spans and log records kept for one trace. Later ones are refused."),
  trace_bytes: count(256 * 1024 * 1024, "Bytes of OTLP protobuf kept for one trace. Later spans are refused."),
  scoring_seconds: z
    .number()
    .positive()
    .max(86_400)
    .default(60)
    .describe("A trace whose contracts take longer is set aside with an error."),
  evaluator_seconds: timeoutSchema
    .default(10)
    .describe("A custom or remote evaluator that takes longer gives an error."),
});

/** Every key of the config but those that hold checks. */
export const settingsShape = {
  $schema: z.string().optional().describe("The JSON Schema for editors. Spanjudge ignores it."),
  settle_seconds: seconds(6, "Quiet time after a trace's root has arrived, before it is scored."),
  max_wait_seconds: seconds(300, "Quiet time before a trace whose root has not arrived is scored."),
  conversation_settle_seconds: seconds(60, "Quiet time after a turn was scored, before its conversation is."),
  retention_days: z
    .number()
    .positive()
    .max(36_500)
    .optional()
    .describe("Days from a trace's arrival until it is deleted. Without it, all is kept."),
  clock_tolerance_seconds: seconds(0.001, "An overlap this small still counts as one span after another."),
  assume_complete: z.boolean().default(false).describe("Take every trace as complete, even where a parent is missing."),
  retrieval_tools: z
    .array(z.string().min(1))
    .default([])
    .describe("Tools whose results are context, and which also match `kind: retriever`."),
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

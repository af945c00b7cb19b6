import { z } from "zod";
import type { Agreement } from "../analytics/agreement.js";
import type { Reasons } from "../analytics/common-reasons.js";
import type { RuleStats } from "../analytics/rule-stats.js";
import { STATUSES } from "../evaluators/outcome.js";
import { questionsSchema } from "../review/question.js";
import type { Score } from "../rules/score.js";
import type { ReviewItem } from "../store/review/items.js";
import { ITEM_STATES, type ReviewQueue } from "../store/review/queues.js";
import type { TraceSummary } from "../store/traces/reader.js";
import { CALL_OUTCOMES, SPAN_KINDS } from "../trace/span.js";
import type { Variables } from "../trace/trace.js";
import type { SpanView, TraceView } from "../trace/view.js";
import type { Value } from "../util/value.js";
import type { HttpError } from "./errors.js";

// Response schemas for the OpenAPI document. They parse nothing at run time: the compiler checks them against the
// types.

/** A schema for each key of the type, optional keys too, and for no other. */
const shaped = <T>(shape: { [Key in keyof Required<T>]: z.ZodType<T[Key]> }) => z.object(shape);

const text = z.string();
const count = z.int().min(0);
const time = text.meta({ format: "date-time" });
const rate = z.number().min(0).max(1).nullable();
const value = z.unknown() as z.ZodType<Value>;
const map = z.record(text, value);
const status = z.enum(STATUSES);

export const pageResponse = (item: z.ZodType) =>
  z.object({ items: z.array(item), next_cursor: text.nullable().describe("Null on the last page.") });

export const scoreResponse = shaped<Score>({
  id: text,
  rule: text,
  rule_version: count.nullable(),
  trace_id: text,
  span_id: text.nullable(),
  conversation_id: text.nullable(),
  status,
  value: rate,
  label: text.nullable(),
  reason: text,
  span_ids: z.array(text).describe("The evidence, the offending span first."),
  details: map,
  source: z.enum(["rule", "human"]),
  created_at: time,
}).meta({ id: "Score" });

export const summaryResponse = shaped<TraceSummary>({
  trace_id: text,
  name: text,
  service: text,
  start_time: time.nullable(),
  received_at: time,
  span_count: count,
  conversation_id: text.nullable(),
  user_id: text.nullable(),
  status: status.nullable().describe("The worst status among its rules' scores."),
  pending: z.boolean(),
  duration: z.number().nullable(),
  complete: z.boolean().nullable(),
  input: text.nullable(),
  output: text.nullable(),
}).meta({ id: "TraceSummary" });

const usage = z.object({ input_tokens: z.number(), output_tokens: z.number(), total_tokens: z.number() });
const documents = z.array(
  z.object({ id: text.optional(), content: text.optional(), score: z.number().optional(), metadata: map.optional() }),
);
const message = z
  .object({
    role: z.enum(["system", "user", "assistant", "tool"]),
    content: text,
    tool_calls: z.array(z.object({ id: text.optional(), name: text, arguments: value.optional() })).optional(),
    tool_call_id: text.optional(),
    name: text.optional(),
    failed: z.boolean().optional(),
    from: z.enum(["framework", "agent"]).optional(),
    attachments: z.array(text).optional(),
  })
  .meta({ id: "Message" });

export const spanResponse = shaped<SpanView>({
  span_id: text,
  parent_span_id: text.nullable(),
  name: text,
  kind: z.enum(SPAN_KINDS),
  service: text,
  start_time: time,
  duration: z.number(),
  status: z.enum(["unset", "ok", "error"]),
  failed: z.boolean(),
  outcome: z.enum(CALL_OUTCOMES),
  attributes: map,
  resource: map,
  events: z.array(z.object({ name: text, time, attributes: map })),
  links: z.array(z.object({ trace_id: text, span_id: text, attributes: map })),
  status_message: text.optional(),
  dropped_attributes: count.optional(),
  repeat_of: text.optional(),
  input: value.optional(),
  output: value.optional(),
  messages: z.array(message).optional(),
  model: text.optional(),
  usage: usage.optional(),
  agent: text.optional(),
  tool: text.optional(),
  arguments: value.optional(),
  result: value.optional(),
  documents: documents.optional(),
}).meta({ id: "Span" });

const variables = shaped<Variables>({
  input: text.nullable(),
  output: text.nullable(),
  context: z.array(text),
  documents,
  tool_calls: z.array(
    z.object({
      name: text,
      arguments: value,
      result: value,
      failed: z.boolean(),
      outcome: z.enum(CALL_OUTCOMES),
      span_id: text,
    }),
  ),
  llm_calls: z.array(z.object({ model: text.nullable(), usage: usage.nullable(), span_id: text })),
  messages: z.array(message),
  usage: usage.nullable(),
  duration: z.number(),
  conversation_id: text.nullable(),
  user_id: text.nullable(),
  expected_output: value,
});

export const traceResponse = shaped<TraceView>({
  trace_id: text,
  complete: z.boolean(),
  span_count: count,
  spans: z.array(spanResponse),
  variables,
})
  .extend({
    pending: z.boolean(),
    scores: z.array(scoreResponse),
    unscored: z.array(z.object({ rule: text, reason: text })),
  })
  .meta({ id: "Trace" });

const interval = z.object({ low: z.number(), high: z.number() }).meta({ id: "Interval" }).nullable();
const figures = { counts: z.record(status, count), pass_rate: rate, interval, mean: z.number().nullable() };
const series = z.array(z.object({ time, ...figures }));

export const statsResponse = shaped<RuleStats>({
  rule: text,
  ...figures,
  histogram: z.array(z.object({ from: z.number(), to: z.number(), count })),
  bucket_seconds: count,
  series,
  groups: z.array(z.object({ key: z.union([text, count]), ...figures, series })).optional(),
  guard: z
    .object({ checked: count, denied: count, asked: count, logged: count })
    .optional()
    .describe("The calls that the guard checked with this rule, and what the rule's objections asked for."),
}).meta({ id: "RuleStats" });

export const reasonsResponse = shaped<Reasons>({
  sampled: count,
  items: z.array(z.object({ reason: text, count, examples: z.array(scoreResponse) })),
}).extend({ next_cursor: text.nullable() });

export const agreementResponse = shaped<Agreement>({
  rule: text,
  n: count,
  accuracy: rate,
  kappa: z.number().nullable(),
  confusion: z.object({ labels: z.array(text), counts: z.array(z.array(count)).describe("People's labels by row.") }),
  sensitivity: rate,
  specificity: rate,
  disagreements: z.array(
    z.object({ trace_id: text, span_id: text.nullable(), human: scoreResponse, rule: scoreResponse }),
  ),
  left_out: z.object({ skip: count, inconclusive: count, error: count, tied: count, incomparable: count }),
  pass_rate: rate,
  corrected_pass_rate: rate,
  corrected_interval: interval,
}).meta({ id: "Agreement" });

export const queueResponse = shaped<ReviewQueue>({
  name: text,
  description: text,
  scores: questionsSchema,
  counts: z.record(z.enum(ITEM_STATES), count),
  created_at: time,
}).meta({ id: "Queue" });

export const itemResponse = shaped<ReviewItem>({
  id: text,
  trace_id: text,
  span_id: text.nullable(),
  priority: z.int(),
  state: z.enum(ITEM_STATES),
  reviewer: text.nullable(),
  claimed_until: time.nullable(),
  created_at: time,
}).meta({ id: "QueueItem" });

export const problemResponse = shaped<HttpError>({
  status: count,
  code: text.describe("Stable, for programs to match on."),
  detail: text,
  errors: z.array(z.object({ path: text, line: count.optional(), message: text })).optional(),
})
  .extend({ type: text, title: text })
  .meta({ id: "Problem" });

import { z } from "zod";

export const httpUrlSchema = z
  .url({ protocol: /^https?$/, error: "Give a URL that starts with http:// or https://.", abort: true })
  // fetch rejects such a URL, and quotes it in its error.
  .refine(
    (url) => !/^[^/]*\/\/[^/?#]*@/.test(url),
    "Take the credentials out of the URL. A key goes in an environment variable, named by api_key_env or secret_env.",
  );

export const keyVariableSchema = z
  .string()
  .regex(/^[A-Za-z_]\w*$/, "Give the name of the environment variable that holds the key, not the key itself.");

/** Sent only if they are set, because many models reject them. */
export const samplingSchema = z
  .strictObject({
    temperature: z.number().min(0).max(2),
    top_p: z.number().min(0).max(1),
    seed: z.int(),
    presence_penalty: z.number(),
    frequency_penalty: z.number(),
    reasoning_effort: z.string(),
    max_tokens: z.int().min(1).describe("The most tokens in a reply."),
  })
  .partial();
export type Sampling = z.output<typeof samplingSchema>;

export const endpointSchema = samplingSchema.extend({
  base_url: httpUrlSchema
    .optional()
    .describe("An OpenAI-compatible API. The default is OPENAI_BASE_URL, then OpenAI's."),
  model: z.string().min(1).describe("The model's name at that endpoint."),
  embedding_model: z.string().min(1).optional().describe("The model for embeddings, if it differs from `model`."),
  api_key_env: keyVariableSchema.optional().describe("The environment variable that holds the key."),
  timeout_seconds: z
    .number()
    .positive()
    .max(300, "Node's fetch waits at most 300 seconds for a reply. Give 300 or less.")
    .default(60)
    .describe("How long one request may take."),
  max_retries: z.int().min(0).max(20).default(4).describe("Retries after a throttled or failed request."),
  concurrency: z.int().min(1).default(8).describe("Requests in flight at once, on each node."),
});
export type EndpointSettings = z.output<typeof endpointSchema>;

export const budgetSchema = z
  .strictObject({
    calls_per_day: z.int().min(0).describe("Requests that a model serves in one UTC day."),
    tokens_per_day: z.int().min(0).describe("Input and output tokens in one UTC day."),
  })
  .partial();
export type Budget = z.output<typeof budgetSchema>;

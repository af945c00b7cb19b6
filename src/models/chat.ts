import { z } from "zod";
import { withoutThinking } from "../dialects/payloads/thinking.js";
import type { Usage } from "../trace/span.js";
import { tryParseJson } from "../util/json.js";
import { isMap, type ValueMap } from "../util/value.js";
import { ChatParameters } from "./chat-parameters.js";
import type { ModelExchange } from "./endpoint.js";
import { ModelError } from "./errors.js";
import type { Sampling } from "./settings.js";
import { estimateTokens, readOnlyPart } from "./token-counts.js";

export type ChatMessage = { role: "system" | "user" | "assistant"; content: string };

/** The messages as a GenAI span records them. */
export const inParts = (messages: readonly ChatMessage[]): string =>
  JSON.stringify(messages.map(({ role, content }) => ({ role, parts: [{ type: "text", content }] })));

export interface ChatRequest {
  messages: ChatMessage[];
  /** A strict JSON Schema for the reply. Not every endpoint supports it, so the prompt must describe the format too. */
  schema?: ValueMap;
  sampling?: Sampling;
}

export interface ChatReply {
  /** Empty if a schema was asked for and the reply was stopped before its answer. Any JSON in it is then a draft. */
  text: string;
  /** All that the model wrote. */
  raw: string;
  model: string;
  /** Whether the reply was truncated: `budget` if the rule's budget caused it, otherwise `length`. */
  cut: false | "length" | "budget";
}

/** The token limit for a reply, reasoning included, if a budget needs a limit and the config sets none. */
const REPLY_TOKENS = 4096;

const count = z.int().min(0);

export const usageSchema = z
  .object({ prompt_tokens: count, completion_tokens: count.catch(0), total_tokens: count.catch(0) })
  .transform(
    ({ prompt_tokens, completion_tokens, total_tokens }): Usage => ({
      input_tokens: prompt_tokens,
      output_tokens: completion_tokens,
      total_tokens: Math.max(total_tokens, prompt_tokens + completion_tokens),
    }),
  )
  .nullable()
  .catch(null);

export const addUsage = (a: Usage | null, b: Usage | null): Usage | null =>
  a && b
    ? {
        input_tokens: a.input_tokens + b.input_tokens,
        output_tokens: a.output_tokens + b.output_tokens,
        total_tokens: a.total_tokens + b.total_tokens,
      }
    : (a ?? b);

const parts = z
  .array(z.object({ type: z.string().catch("text"), text: z.string().catch("") }))
  .transform((all) => all.flatMap(({ type, text }) => (/thinking|reasoning/.test(type) ? [] : text)).join(""));
const choiceSchema = z.object({
  message: z.object({ content: z.union([z.string(), parts]).nullish(), refusal: z.string().nullish() }),
  finish_reason: z.string().nullish(),
});
const completionSchema = z.object({
  model: z.string().nullish(),
  usage: usageSchema,
  choices: z.tuple([choiceSchema], z.unknown()),
});

/** Some gateways leave the tokens that came from the provider's cache out of `prompt_tokens`. */
const promptTokensSchema = z
  .object({
    usage: z.object({
      prompt_tokens: count,
      prompt_tokens_details: z.object({ cached_tokens: count }).catch({ cached_tokens: 0 }),
      cache_read_input_tokens: count.catch(0),
      cache_creation_input_tokens: count.catch(0),
    }),
  })
  .transform(({ usage: { prompt_tokens, prompt_tokens_details: details, ...cache } }) => {
    const cached = details.cached_tokens > prompt_tokens ? details.cached_tokens : cache.cache_read_input_tokens;
    return prompt_tokens + cached + cache.cache_creation_input_tokens;
  })
  .catch(0);

const OUT_OF_TOKENS = /^(length|model_length|max_tokens)$/i;

/** A model may write its whole answer, and then only spaces until the limit. */
const isWholeAnswer = (reply: string): boolean => isMap(tryParseJson(withoutThinking(reply)));

/** A chat completion. `unsupported` holds the parameters that this model has rejected, and new ones are added. */
export function chatExchange(
  model: string,
  { messages, schema, sampling = {} }: ChatRequest,
  unsupported: Set<string>,
): ModelExchange<ChatReply> {
  const texts = messages.map(({ content }) => content);
  const replyTokens = sampling.max_tokens ?? REPLY_TOKENS;
  const parameters = new ChatParameters(sampling, schema, unsupported);

  return {
    promptTokens: estimateTokens([...texts, schema ? JSON.stringify(schema) : ""]),
    replyTokens,
    adapt: (errorText, status) => parameters.adapt(errorText, status),

    async send(client, options, allowed) {
      const request = { model, messages, ...parameters.next(allowed) };
      const body: unknown = await client.chat.completions.create(request, options);
      const { data } = completionSchema.safeParse(body);
      if (!data)
        throw new ModelError("reply", "The endpoint's response is not a chat completion. Check its `base_url`", {
          raw: JSON.stringify(body),
        });
      parameters.confirm();
      const { usage, choices } = data;
      const [{ message, finish_reason }] = choices;
      const raw = message.content || message.refusal || "";

      const counted = promptTokensSchema.parse(body);
      if (readOnlyPart(texts, counted)) {
        throw new ModelError(
          "reply",
          `The server cut the prompt: it counted only ${counted} tokens in ${texts.join("").length} characters. ` +
            "Give the model a larger context (in Ollama, set OLLAMA_CONTEXT_LENGTH), or lower `max_characters`",
          { raw, usage: usage ?? undefined },
        );
      }

      const limitedByBudget = allowed !== undefined && allowed < replyTokens;
      const cut = OUT_OF_TOKENS.test(finish_reason ?? "") && (limitedByBudget ? "budget" : "length");
      const isDraft = schema && (cut || finish_reason?.startsWith("content_filter")) && !isWholeAnswer(raw);
      return { text: isDraft ? "" : raw, raw, model: data.model || model, usage, cut };
    },
  };
}

import { z } from "zod";
import type { Usage } from "../trace/span.js";
import type { ValueMap } from "../util/value.js";
import type { ModelExchange } from "./endpoint.js";
import { ModelError } from "./errors.js";
import type { Sampling } from "./settings.js";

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
  text: string;
  model: string;
  /** Whether the reply was truncated: `budget` if the rule's budget caused it, otherwise `length`. */
  cut: false | "length" | "budget";
}

/** The token limit for a reply, reasoning included, if a budget needs a limit and the config sets none. */
const REPLY_TOKENS = 4096;

/** Overestimates on purpose: English averages about four bytes per token. */
export const estimateTokens = (texts: readonly string[]): number =>
  texts.reduce((sum, text) => sum + Math.ceil(Buffer.byteLength(text) / 3) + 4, 0);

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

const parts = z
  .array(z.object({ text: z.string().catch("") }))
  .transform((all) => all.map(({ text }) => text).join(""));
const choiceSchema = z.object({
  message: z.object({ content: z.union([z.string(), parts]).nullish(), refusal: z.string().nullish() }),
  finish_reason: z.string().nullish(),
});
const completionSchema = z.object({
  model: z.string().nullish(),
  usage: usageSchema,
  choices: z.tuple([choiceSchema], z.unknown()),
});

const NAMES_FORMAT = /response_format|json_schema|structured.output|json.mode|grammar/i;
const ABOUT_THE_PROMPT = /context|too (long|large|many)|content.(filter|policy|management)/i;

/** A chat completion. `unsupported` holds the parameters that this model has rejected, and new ones are added. */
export function chatExchange(
  model: string,
  { messages, schema, sampling = {} }: ChatRequest,
  unsupported: Set<string>,
): ModelExchange<ChatReply> {
  const { max_tokens: wanted, ...settings } = sampling;
  let sent: string[] = [];
  let tryingWithoutFormat = false;

  return {
    promptTokens: estimateTokens([...messages.map(({ content }) => content), schema ? JSON.stringify(schema) : ""]),
    replyTokens: wanted ?? REPLY_TOKENS,

    async send(client, options, allowed) {
      const optional = Object.entries({
        ...settings,
        // Most compatible servers know only the old name, and OpenAI's reasoning models only the new.
        [unsupported.has("max_tokens") ? "max_completion_tokens" : "max_tokens"]: allowed ?? wanted,
        response_format:
          schema && !tryingWithoutFormat
            ? { type: "json_schema", json_schema: { name: "reply", strict: true, schema } }
            : undefined,
      }).filter(([name, value]) => value !== undefined && !unsupported.has(name));
      sent = optional.map(([name]) => name);

      const body: unknown = await client.chat.completions.create(
        { model, messages, ...Object.fromEntries(optional) },
        options,
      );
      const { data } = completionSchema.safeParse(body);
      if (!data)
        throw new ModelError("reply", "The endpoint's response is not a chat completion. Check its `base_url`", {
          raw: JSON.stringify(body),
        });
      if (tryingWithoutFormat) unsupported.add("response_format");
      const [{ message, finish_reason }] = data.choices;
      const limitedByBudget = allowed !== undefined && allowed < (wanted ?? REPLY_TOKENS);
      const cut = finish_reason === "length" && (limitedByBudget ? "budget" : "length");
      return { text: message.content || message.refusal || "", model: data.model || model, usage: data.usage, cut };
    },

    adapt(errorText, status) {
      const named = sent.filter((name) =>
        name === "response_format" ? NAMES_FORMAT.test(errorText) : errorText.includes(name),
      );
      for (const name of named) unsupported.add(name);
      if (named.length > 0) return true;
      // Some servers reject a schema without naming it. It is dropped permanently only if the retry without it works.
      if (tryingWithoutFormat || !sent.includes("response_format") || ![400, 422].includes(status)) return false;
      tryingWithoutFormat = !ABOUT_THE_PROMPT.test(errorText);
      return tryingWithoutFormat;
    },
  };
}

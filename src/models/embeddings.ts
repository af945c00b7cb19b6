import { z } from "zod";
import type { Usage } from "../trace/span.js";
import { addUsage, usageSchema } from "./chat.js";
import type { ModelExchange } from "./endpoint.js";
import { ModelError } from "./errors.js";
import { estimateTokens, isContextSize, readOnlyPart } from "./token-counts.js";

/** Little-endian 32-bit floats in base64: the API's compact form, and ours in the cache. */
export function vectorFrom(base64: string): number[] {
  const bytes = Buffer.from(base64, "base64");
  return Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readFloatLE(index * 4));
}

export function vectorText(vector: readonly number[]): string {
  const bytes = Buffer.alloc(vector.length * 4);
  for (const [index, value] of vector.entries()) bytes.writeFloatLE(value, index * 4);
  return bytes.toString("base64");
}

const vectorSchema = z.union([z.array(z.number()), z.string().transform(vectorFrom)]).pipe(z.array(z.number()).min(1));
const replySchema = z.object({
  usage: usageSchema,
  data: z.array(z.object({ index: z.int().optional(), embedding: vectorSchema })),
});

const TOO_LONG =
  /context.(length|window|size)|too (long|large|many tokens)|(less|fewer) than \d+ tokens|maximum (input|sequence) length|responded with 413/i;

/** Whether an embedding failed because a text, or the batch, is longer than the model takes. */
export const isTooLong = (error: unknown): error is ModelError =>
  error instanceof ModelError && error.kind === "request" && TOO_LONG.test(error.message);

const cutError = (model: string, counted: number, usage: Usage | null) =>
  new ModelError("request", `The text is too long for ${model}, which read only ${counted} tokens`, {
    usage: usage ?? undefined,
  });

/**
 * A count of about 512 tokens may be the model's limit, or the text's true length. To tell them apart, `send` embeds
 * the text again with a few more words. Throws if the count does not grow. Returns the usage of both requests.
 */
export async function confirmWhole(
  model: string,
  [text, ...others]: readonly string[],
  usage: Usage | null,
  send: (texts: string[]) => Promise<{ usage: Usage | null }>,
): Promise<Usage | null> {
  const counted = usage?.input_tokens ?? 0;
  if (others.length > 0 || !isContextSize(counted)) return usage;
  const longer = await send([`${text} and a few more words`]);
  const both = addUsage(usage, longer.usage);
  if ((longer.usage?.input_tokens ?? 0) <= counted) throw cutError(model, counted, both);
  return both;
}

export const embeddingExchange = (model: string, texts: string[]): ModelExchange<{ vectors: number[][] }> => ({
  promptTokens: estimateTokens(texts),
  replyTokens: 0,
  async send(client, options) {
    // By default the client asks for base64, and misreads the response if the server returns numbers anyway.
    const { data } = replySchema.safeParse(
      await client.embeddings.create({ model, input: texts, encoding_format: "float" }, options),
    );
    if (data?.data.length !== texts.length) {
      throw new ModelError(
        "reply",
        `The endpoint did not return a vector for every text. Check that ${model} is an embedding model`,
      );
    }
    // llama-cpp-python and Ollama embed only the start of a long text. Such a vector must not reach the cache.
    const counted = data.usage?.input_tokens ?? 0;
    if (readOnlyPart(texts, counted)) throw cutError(model, counted, data.usage);
    return {
      usage: data.usage,
      vectors: data.data.sort((a, b) => (a.index ?? 0) - (b.index ?? 0)).map(({ embedding }) => embedding),
    };
  },
});

import { z } from "zod";
import { estimateTokens, usageSchema } from "./chat.js";
import type { ModelExchange } from "./endpoint.js";
import { ModelError } from "./errors.js";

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
    return {
      usage: data.usage,
      vectors: data.data.sort((a, b) => (a.index ?? 0) - (b.index ?? 0)).map(({ embedding }) => embedding),
    };
  },
});

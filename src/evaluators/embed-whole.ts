import type { Account } from "../models/budget.js";
import { addUsage } from "../models/chat.js";
import { isTooLong } from "../models/embeddings.js";
import type { Model } from "../models/model.js";
import type { Usage } from "../trace/span.js";
import { Unanswerable } from "./inputs.js";
import { inconclusive } from "./outcome.js";

/** A longer text may pass a small model's limit. It is sent alone, so that the token count shows whether it was cut. */
const MAX_BATCHED_BYTES = 800;
const MAX_PIECES = 32;
/** A limit is never so low that a shorter piece would help. */
const MIN_PIECE_CHARACTERS = 50;

const isShort = (text: string): boolean => Buffer.byteLength(text) <= MAX_BATCHED_BYTES;

/** Splits a text into pieces of about equal length, at a space where one is near. */
function split(text: string, count: number): string[] {
  const ends = Array.from({ length: count + 1 }, (_, index) => {
    const at = Math.round((text.length * index) / count);
    return index === 0 ? 0 : at + Math.max(0, text.slice(at, at + 20).search(/\s/));
  });
  return ends
    .slice(1)
    .map((end, index) => text.slice(ends[index], end))
    .filter((piece) => count === 1 || piece.trim() !== "");
}

/** The mean direction. Some servers return vectors of different lengths, which would weigh the pieces differently. */
function meanOf(vectors: readonly number[][]): number[] {
  const [first = []] = vectors;
  if (vectors.length === 1) return first;
  const lengths = vectors.map((vector) => Math.hypot(...vector));
  return first.map((_, axis) => vectors.reduce((sum, vector, at) => sum + (vector[axis] ?? 0) / (lengths[at] ?? 1), 0));
}

/**
 * A vector for each text. A text past the model's limit is embedded in pieces, and gets their mean, so that its end
 * counts as much as its start. `pieces` says how many each text needed.
 */
export async function embedWhole(model: Model, texts: readonly string[], account: Account) {
  let usage = null as Usage | null;

  /** Returns undefined if the model cannot take that much. */
  async function attempt(batch: readonly string[]): Promise<number[][] | undefined> {
    try {
      const reply = await model.embed(batch, account);
      usage = addUsage(usage, reply.usage);
      return reply.vectors;
    } catch (error) {
      if (!isTooLong(error) || (batch.length === 1 && batch.join("").length < 2 * MIN_PIECE_CHARACTERS)) throw error;
      usage = addUsage(usage, error.facts.usage ?? null);
      return undefined;
    }
  }

  async function inPieces(text: string): Promise<number[][]> {
    for (let count = 1; count <= MAX_PIECES; count *= 2) {
      const pieces = split(text, count);
      const vectors: number[][] = [];
      for (const piece of pieces) {
        const [vector] = (await attempt([piece])) ?? [];
        if (!vector) break;
        vectors.push(vector);
      }
      if (vectors.length === pieces.length) return vectors;
    }
    const reason = `A text of ${text.length} characters is too long for ${model.embeddingId}, even in ${MAX_PIECES} pieces. Use a model with a larger limit, or pick a part with a transform`;
    throw new Unanswerable(inconclusive(reason));
  }

  const short = texts.filter(isShort);
  const batched = (await attempt(short)) ?? [];
  const known = new Map(batched.map((vector, index) => [short[index], [vector]]));
  for (const text of texts) if (!known.has(text)) known.set(text, await inPieces(text));
  const all = texts.map((text) => known.get(text) ?? []);
  return { vectors: all.map(meanOf), pieces: all.map(({ length }) => length), usage };
}

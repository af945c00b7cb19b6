import { setImmediate } from "node:timers/promises";
import type { Account } from "../../models/budget.js";
import { addUsage } from "../../models/chat.js";
import type { Model } from "../../models/model.js";
import type { Usage } from "../../trace/span.js";
import { cosineOf } from "../cosine.js";
import { embedWhole } from "../embed-whole.js";
import { type Costs, UNCOVERED } from "./optimal-transport.js";

/** The loop yields to the event loop between batches, even if every vector is in the cache. */
const BATCH = 64;

/** For each sentence, its cosine distance from each part. A pair below `minSimilarity` covers nothing. */
export async function cosineCosts(
  { model, minSimilarity }: { model: Model; minSimilarity: number },
  parts: readonly string[],
  sentences: readonly string[],
  account: Account,
): Promise<{ costs: Costs[]; usage: Usage | null }> {
  const texts = [...parts, ...sentences];
  const partVectors: number[][] = [];
  const costs: Costs[] = [];
  let usage: Usage | null = null;
  while (texts.length > 0) {
    const embedded = await embedWhole(model, texts.splice(0, BATCH), account);
    usage = addUsage(usage, embedded.usage);
    for (const vector of embedded.vectors) {
      if (partVectors.length < parts.length) partVectors.push(vector);
      else {
        const cosines = partVectors.map((part) => cosineOf(part, vector));
        costs.push(cosines.map((cosine) => (cosine < minSimilarity ? UNCOVERED : 1 - cosine)));
      }
    }
    await setImmediate();
  }
  return { costs, usage };
}

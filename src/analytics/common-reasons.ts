import type { Score } from "../rules/score.js";
import { type ScoreFilter, scorePages } from "../store/scores/reader.js";
import type { Store } from "../store/store.js";

export interface Reasons {
  sampled: number;
  items: { reason: string; count: number; examples: Score[] }[];
}

const SAMPLE = 2000;
const EXAMPLES = 3;

// A double quote that is never closed runs to the end: a long value was truncated there.
const QUOTED = /"(?:[^"\\]|\\.?)*(?:"|$)|“[^“”]*”|`[^`]*`|(?<!\w)'[^']*'(?!\w)/gs;
const WORD = /\w+(?:[-.:,]\w+)*/g;
const VALUE = /\d|^[a-f]{16,}$/;

/** A reason without what differs from trace to trace: quoted values, and words that hold a digit. A list is one value. */
export const patternOf = (reason: string): string =>
  reason
    .replace(QUOTED, "…")
    .replace(WORD, (word) => (VALUE.test(word) ? "…" : word))
    .replace(/…(?:, …)+/g, "…");

/** The rule's latest scores, grouped by reason, the commonest first. */
export async function commonReasons(store: Store, filter: ScoreFilter): Promise<Reasons> {
  const groups = new Map<string, Reasons["items"][number]>();
  let sampled = 0;
  for await (const scores of scorePages(store.scores, { ...filter, source: "rule" })) {
    for (const score of scores.slice(0, SAMPLE - sampled)) {
      const reason = patternOf(score.reason);
      const group = groups.get(reason) ?? { reason, count: 0, examples: [] };
      groups.set(reason, group);
      if (++group.count <= EXAMPLES) group.examples.push(score);
      sampled++;
    }
    if (sampled === SAMPLE) break;
  }
  return { sampled, items: [...groups.values()].sort((a, b) => b.count - a.count) };
}

import fc from "fast-check";
import { expect, test } from "vitest";
import { EvidenceSet } from "../../../src/evaluators/retrieval/evidence-set.js";
import { transport } from "../../../src/evaluators/retrieval/optimal-transport.js";

/** Tries every vertex of the transport polytope: each part wholly at one sentence with room, or at none for 1. */
function exactCost(parts, sentences, capacity) {
  const room = sentences.map(() => capacity);
  function from(part) {
    if (part === parts) return 0;
    let least = 1 + from(part + 1);
    for (const [index, costs] of sentences.entries()) {
      if (room[index] === 0) continue;
      room[index]--;
      least = Math.min(least, costs[part] + from(part + 1));
      room[index]++;
    }
    return least;
  }
  return from(0) / parts;
}

// Quarters make ties.
const cost = fc.oneof(
  fc.nat(4).map((n) => n / 4),
  fc.nat(1000).map((n) => n / 1000),
);
const problems = fc.integer({ min: 1, max: 5 }).chain((parts) =>
  fc.record({
    parts: fc.constant(parts),
    sentences: fc.array(fc.array(cost, { minLength: parts, maxLength: parts }), { maxLength: 5 }),
    capacity: fc.integer({ min: 1, max: 3 }),
  }),
);
const holds = (predicate) => fc.assert(fc.asyncProperty(problems, predicate), { seed: 8, numRuns: 300 });

test("skips a part's nearest sentence if that lowers the total cost", () => {
  const sentences = [
    [0.125, 0.25],
    [0.25, 0.875],
  ];
  expect(transport(2, sentences, 1)).toEqual({ cost: 0.25, targets: [1, 0] });
});

test("the cost is the exact one, and that of the plan", () =>
  holds(async ({ parts, sentences, capacity }) => {
    const { cost, targets } = transport(parts, sentences, capacity);
    expect(cost).toBeCloseTo(exactCost(parts, sentences, capacity), 10);
    expect(targets.reduce((sum, to, part) => sum + (sentences[to]?.[part] ?? 1), 0) / parts).toBeCloseTo(cost, 10);
    for (const index of sentences.keys())
      expect(targets.filter((to) => to === index).length).toBeLessThanOrEqual(capacity);
  }));

test("a further sentence never raises the cost", () =>
  holds(async ({ parts, sentences, capacity }) => {
    const fewer = transport(parts, sentences.slice(1), capacity).cost;
    expect(transport(parts, sentences, capacity).cost).toBeLessThanOrEqual(fewer + 1e-12);
  }));

test("at one part a sentence, the greedy set is the best of its size", () =>
  holds(async ({ parts, sentences }) => {
    const subsets = sentences.reduce((all, one) => all.flatMap((subset) => [subset, [...subset, one]]), [[]]);
    const offered = sentences.map((costs) => ({ costs }));
    for (let size = 1; size <= sentences.length; size++) {
      const costs = subsets.filter(({ length }) => length === size).map((subset) => exactCost(parts, subset, 1));
      const { coverage } = await new EvidenceSet(parts, 1).grow(offered, -1, size);
      expect(coverage).toBeCloseTo(1 - Math.min(...costs), 8);
    }
  }));

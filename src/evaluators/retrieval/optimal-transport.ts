/** What it costs to leave a part without a sentence. No sentence costs more. */
export const UNCOVERED = 1;

/** A sentence, represented as the cost of assigning each part of the question to it. */
export type Costs = readonly number[];

export interface TransportPlan {
  /** The mean cost of a part. */
  cost: number;
  /** For each part, the index of its sentence, or null where it is uncovered. */
  targets: (number | null)[];
}

interface Slot {
  sentence: number | null;
  costs: Costs;
  price: number;
  holder?: Part;
  /** During a search: the shortest distance to this slot so far, and the previous slot on that path. */
  distance: number;
  via?: Slot;
  settled: boolean;
}

interface Part {
  index: number;
  price: number;
}

/** One iteration of the Hungarian method: assigns a part along the cheapest augmenting path. */
function assignPart(part: Part, slots: readonly Slot[]): void {
  for (const slot of slots) {
    slot.distance = Number.POSITIVE_INFINITY;
    slot.settled = false;
  }
  let reached: Slot | undefined;
  for (let mover: Part | undefined = part; mover; mover = reached.holder) {
    let nearest: Slot | undefined;
    for (const slot of slots) {
      if (slot.settled) continue;
      const distance = (slot.costs[mover.index] ?? UNCOVERED) - mover.price - slot.price;
      if (distance < slot.distance) {
        slot.distance = distance;
        slot.via = reached;
      }
      if (!nearest || slot.distance < nearest.distance) nearest = slot;
    }
    if (!nearest) throw new Error("There are fewer slots than parts");
    const step = nearest.distance;
    part.price += step;
    for (const slot of slots) {
      if (slot.settled && slot.holder) {
        slot.holder.price += step;
        slot.price -= step;
      } else slot.distance -= step;
    }
    nearest.settled = true;
    reached = nearest;
  }
  for (let slot = reached; slot; slot = slot.via) slot.holder = slot.via ? slot.via.holder : part;
}

/**
 * Exact partial optimal transport. Every part has the same mass and must be assigned. A sentence accepts from zero to
 * `capacity` parts, so an extra sentence never raises the cost. The capacities are integers, so there is an optimal
 * plan that splits no part, and it is solved as an assignment problem.
 */
export function transport(parts: number, sentences: readonly Costs[], capacity: number): TransportPlan {
  const slotsOf = (count: number, sentence: number | null, costs: Costs): Slot[] =>
    Array.from({ length: count }, () => ({ sentence, costs, price: 0, distance: 0, settled: false }));
  const slots = [
    ...slotsOf(parts, null, new Array(parts).fill(UNCOVERED)),
    ...sentences.flatMap((costs, index) => slotsOf(Math.min(capacity, parts), index, costs)),
  ];
  for (let index = 0; index < parts; index++) assignPart({ index, price: 0 }, slots);

  const targets: TransportPlan["targets"] = new Array(parts).fill(null);
  let total = 0;
  for (const { holder, sentence, costs } of slots) {
    if (!holder) continue;
    const cost = costs[holder.index] ?? UNCOVERED;
    total += cost;
    if (cost < UNCOVERED) targets[holder.index] = sentence;
  }
  return { cost: total / parts, targets };
}

import { setImmediate } from "node:timers/promises";
import { type Costs, transport, UNCOVERED } from "./optimal-transport.js";

/** A smaller difference between gains is a rounding error, and the earlier sentence wins. */
const NOISE = 1e-9;
const SOLVES_PER_TURN = 50;

/** A set of sentences that grows greedily. */
export class EvidenceSet<Sentence extends { costs: Costs }> {
  readonly chosen: { sentence: Sentence; gain: number }[] = [];
  coverage = 0;
  /**
   * A sentence's gain never rises as the set grows, so its last gain is an upper bound that avoids most solver calls.
   */
  private readonly bounds = new Map<Sentence, number>();
  private solves = 0;

  constructor(
    private readonly parts: number,
    private readonly capacity: number,
  ) {}

  /**
   * Repeatedly adds the sentence with the highest gain, while the gain is above `minGain` and the set is below `size`.
   */
  async grow(offered: readonly Sentence[], minGain: number, size = Number.POSITIVE_INFINITY): Promise<this> {
    for (const sentence of offered) this.bounds.set(sentence, UNCOVERED);
    while (this.chosen.length < size) {
      const best = await this.best(minGain);
      if (!best) break;
      this.bounds.delete(best.sentence);
      this.chosen.push(best);
      this.coverage += best.gain;
    }
    return this;
  }

  private async best(minGain: number) {
    const held = this.chosen.map(({ sentence }) => sentence.costs);
    let best: { sentence: Sentence; gain: number } | undefined;
    for (const [sentence, bound] of this.bounds) {
      const toBeat = (best?.gain ?? minGain) + NOISE;
      if (bound <= toBeat) continue;
      if (++this.solves % SOLVES_PER_TURN === 0) await setImmediate();
      const { cost } = transport(this.parts, [...held, sentence.costs], this.capacity);
      const gain = Math.max(0, UNCOVERED - cost - this.coverage);
      this.bounds.set(sentence, gain);
      if (gain > toBeat) best = { sentence, gain };
    }
    return best;
  }
}

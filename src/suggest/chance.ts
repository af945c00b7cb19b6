import { remembered } from "../evaluators/contracts/common/collections.js";
import { tally } from "./candidate.js";
import { isOwn, type Run } from "./runs.js";

const SIGNIFICANCE = 0.01;
/** Added to each count of calls, so that one or two odd runs cannot explain an order away. */
const PRIOR_CALLS = 2;

/** Whether `hits` of `trials` is too many for luck at this rate, given that this is the best of `tried` patterns. */
export function beatsChance(hits: number, trials: number, rate: number, tried = 1): boolean {
  if (hits <= trials * rate) return false;
  if (rate === 0) return true;
  // The binomial tail, in logarithms because its first terms underflow.
  let logTerm = trials * Math.log(rate);
  let tail = 0;
  for (let count = trials; count >= hits; count--) {
    tail += Math.exp(logTerm);
    logTerm += Math.log((count * (1 - rate)) / ((trials - count + 1) * rate));
  }
  return tail * tried < SIGNIFICANCE;
}

/** Numbers of calls, by their position in the run. */
class Positions {
  readonly all = new Map<number, number>();
  readonly afterFirst = new Map<number, number>();

  add(position: number, isAfterFirst: boolean): void {
    tally(this.all, position);
    if (isAfterFirst) tally(this.afterFirst, position);
  }
}

/**
 * Returns a test for whether a tool follows `first` only as often as other tools do at the same point of a run. A tool
 * that is common and early comes before nearly every late call, whatever that call is.
 */
export function explainedByFrequency(runs: readonly Run[], first: readonly string[]): (then: string) => boolean {
  const anyTool = new Positions();
  const byTool = new Map<string, { positions: Positions; debuts: { position: number; isAfterFirst: boolean }[] }>();
  for (const { calls } of runs) {
    const seen = new Set<string>();
    let isAfterFirst = false;
    for (const [position, call] of calls.entries()) {
      if (first.includes(call.tool)) isAfterFirst ||= call.outcome === "succeeded";
      else if (isOwn(call)) {
        const ofTool = remembered(byTool, call.tool, () => ({ positions: new Positions(), debuts: [] }));
        anyTool.add(position, isAfterFirst);
        ofTool.positions.add(position, isAfterFirst);
        if (!seen.has(call.tool)) ofTool.debuts.push({ position, isAfterFirst });
      }
      seen.add(call.tool);
    }
  }
  return (then) => {
    const ofThen = byTool.get(then);
    if (!ofThen) return false;
    let expected = 0;
    for (const { position } of ofThen.debuts) {
      const others = (part: "all" | "afterFirst") =>
        (anyTool[part].get(position) ?? 0) - (ofThen.positions[part].get(position) ?? 0);
      expected += others("afterFirst") / (others("all") + PRIOR_CALLS);
    }
    const trials = ofThen.debuts.length;
    const hits = ofThen.debuts.filter(({ isAfterFirst }) => isAfterFirst).length;
    return trials > 0 && !beatsChance(hits, trials, expected / trials);
  };
}

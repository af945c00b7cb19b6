import { isWhole } from "../evaluators/contracts/common/recorded.js";
import type { Trace } from "../trace/trace.js";
import { canonical } from "../util/value.js";
import { type Candidate, type Thresholds, tally } from "./candidate.js";

const OUTLIER_FACTOR = 2;
const TOKEN_HEADROOM = 1.2;

/** The highest amount that is not an outlier. A plain percentile would always fail some normal runs. */
function ceilingOf(amounts: readonly number[], { minSupport, minCount }: Thresholds): number | undefined {
  const sorted = amounts.filter((amount) => amount > 0).sort((a, b) => a - b);
  if (sorted.length < minCount) return undefined;
  const needed = Math.max(minCount - 1, Math.floor(sorted.length / 2));
  return sorted.find(
    (amount, at) =>
      at >= needed &&
      (at + 1) / sorted.length >= minSupport &&
      (sorted[at + 1] ?? Number.POSITIVE_INFINITY) > amount * OUTLIER_FACTOR,
  );
}

function mostRepeats({ steps }: Trace): number {
  const counts = new Map<string, number>();
  let most = 0;
  for (const step of steps)
    if (step.kind === "tool" && step.tool && isWhole(step.arguments))
      most = Math.max(most, tally(counts, canonical([step.tool, step.arguments])));
  return most;
}

/** Rounds up to two significant digits. */
function roundedUp(amount: number): number {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(amount)) - 1);
  return Math.min(Math.ceil(amount / unit) * unit, Number.MAX_SAFE_INTEGER);
}

export function ceilingCandidates(traces: readonly Trace[], thresholds: Thresholds): Candidate[] {
  const ceiling = (amountIn: (trace: Trace) => number) => ceilingOf(traces.map(amountIn), thresholds);
  const calls = ceiling(({ variables }) => variables.tool_calls.length);
  const repeats = ceiling(mostRepeats);
  const tokens = ceiling(({ variables }) => variables.usage?.total_tokens ?? 0);
  const ceilings: [string, string, number | undefined][] = [
    ["tool-call-ceiling", "MaxToolCalls", calls],
    ["model-call-ceiling", "MaxModelRequests", ceiling(({ variables }) => variables.llm_calls.length)],
    // The ceiling on all calls may already rule out more repeats.
    ["no-loops", "NoLoops", calls && repeats && repeats < calls ? repeats : undefined],
    ["token-ceiling", "MaxTokens", tokens && roundedUp(tokens * TOKEN_HEADROOM)],
  ];
  return ceilings.flatMap(([name, check, max]) => (max ? [{ name, scope: "trace", check: { [check]: max } }] : []));
}

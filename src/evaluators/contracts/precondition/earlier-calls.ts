// Finds what a name in `given` may stand for at one call.
import type { Path, Selection } from "../../../query/types.js";
import { byRank, isBefore } from "../../../trace/order.js";
import { isSurelyBefore, rankAfter, rankAtStart } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { firstIndex } from "../../../util/collections.js";
import type { Charge } from "../../custom/expression/datum.js";
import { candidates } from "../common/scope.js";
import { isKnown, type Key, keysOf, Partners } from "../order/same.js";

/** The calls that share a key, in start order. */
interface Bucket {
  steps: Span[];
  /** The rank by which this call and all those before it are surely over. */
  overBy: number[];
}

/** The calls that may be the `latest` or the `first`. */
export interface Choice {
  steps: Span[];
  /** There is such a call for certain. */
  exists: boolean;
}

/** The calls that `all` holds for certain are the first `count` of `settled`, and `others`. */
export interface Members {
  settled: readonly Span[];
  count: number;
  others: Span[];
  unsure: Span[];
}

const NO_CALLS: Bucket = { steps: [], overBy: [] };

const startedBefore = ({ steps }: Bucket, call: Span): number => firstIndex(steps, ({ rank }) => rank >= call.rank);

/** Searches scan only the calls that overlap or are in doubt, and those are charged to the step limit. */
export class EarlierCalls {
  private readonly sure: Partners<Bucket>;
  private readonly doubtful: Partners<Bucket>;
  private every: Partners<Bucket> | undefined;

  constructor(
    private readonly trace: Trace,
    private readonly selection: Selection,
    private readonly paths: readonly Path[],
    private readonly charge: Charge,
  ) {
    const keyless = selection.matches.filter((step) => !keysOf(step, paths, "partner").every(isKnown));
    this.sure = this.indexOf(selection.matches);
    this.doubtful = this.indexOf([...selection.maybes, ...keyless].sort(byRank));
  }

  private indexOf(calls: readonly Span[]): Partners<Bucket> {
    return new Partners(calls, this.paths, (repeated) => {
      const steps = [...new Set(repeated)];
      let rank = 0;
      return { steps, overBy: steps.map((step) => (rank = Math.max(rank, rankAfter(this.trace, step, "sure")))) };
    });
  }

  private bucketsOf(key: Key): { sure: Bucket; unsure: Bucket[] } {
    if (isKnown(key))
      return { sure: this.sure.equalTo(key)[0] ?? NO_CALLS, unsure: this.doubtful.possiblyEqualTo(key) };
    this.every ??= this.indexOf(candidates(this.selection));
    return { sure: NO_CALLS, unsure: this.every.possiblyEqualTo(key) };
  }

  /** The calls that started before `call`, from the last one back, until the rest were over by `rank`. */
  private *backwards(bucket: Bucket, call: Span, rank = -1): Generator<Span> {
    for (let at = startedBefore(bucket, call) - 1; (bucket.overBy[at] ?? rank) > rank; at--) {
      this.charge(1);
      yield bucket.steps[at] as Span;
    }
  }

  private *forwards({ steps }: Bucket, call: Span, until?: Span): Generator<Span> {
    for (const step of steps) {
      if (step.rank >= call.rank || (until && isSurelyBefore(this.trace, until, step))) return;
      this.charge(1);
      yield step;
    }
  }

  /** Stops at `limit` calls. */
  one(which: "latest" | "first", call: Span, key: Key, limit: number): Choice {
    const { trace } = this;
    const { sure, unsure } = this.bucketsOf(key);
    const scan = (bucket: Bucket, best?: Span) =>
      which === "first"
        ? this.forwards(bucket, call, best)
        : this.backwards(bucket, call, best && rankAtStart(trace, best, "sure"));
    let best: Span | undefined;
    for (const step of scan(sure)) {
      if (!isSurelyBefore(trace, step, call)) continue;
      best = step;
      break;
    }
    const steps = new Set(best ? [best] : []);
    for (const bucket of [sure, ...unsure]) {
      for (const step of scan(bucket, best)) {
        if (steps.size >= limit) break;
        const isReplaced = which === "latest" && best && isSurelyBefore(trace, step, best);
        if (!isReplaced && isBefore(step, call, trace.clockToleranceNs)) steps.add(step);
      }
    }
    return { steps: [...steps], exists: best !== undefined };
  }

  /** A call that was still running may already have had its effect, so it is unsure: two refunds at once do not pass a sum. */
  all(call: Span, keys: readonly Key[]): Members {
    const start = rankAtStart(this.trace, call, "sure");
    const buckets = keys.map((key) => this.bucketsOf(key));
    const main = (buckets.length === 1 && buckets[0]?.sure) || NO_CALLS;
    const count = firstIndex(main.overBy, (rank) => rank > start);
    const [others, unsure] = [new Set<Span>(), new Set<Span>()];
    for (const { sure } of buckets)
      for (const step of this.backwards(sure, call, sure === main ? start : -1))
        (isSurelyBefore(this.trace, step, call) ? others : unsure).add(step);
    const isSettled = (step: Span) => {
      const at = startedBefore(main, step);
      return at < count && main.steps[at] === step;
    };
    for (const bucket of buckets.flatMap((one) => one.unsure))
      for (const step of this.backwards(bucket, call)) if (!others.has(step) && !isSettled(step)) unsure.add(step);
    return { settled: main.steps, count, others: [...others], unsure: [...unsure].filter((step) => !others.has(step)) };
  }
}

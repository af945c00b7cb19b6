// Where the trace leaves open what a name stands for, each possibility is a reading, and `holds` is tried on them all.
import type { Selection } from "../../../query/types.js";
import { byRank, isBefore } from "../../../trace/order.js";
import type { Span } from "../../../trace/span.js";
import type { Charge, Datum } from "../../custom/expression/datum.js";
import type { CheckContext } from "../../evaluator.js";
import { howItEnded, nameOf, whyUnsure } from "../common/reasons.js";
import { lookingBack, select, withoutFailed } from "../common/scope.js";
import { withSame } from "../order/pairing.js";
import { type Key, keysOf, nameWithKey, unknownValue, withKey } from "../order/same.js";
import { unknownOrder } from "../order/windows.js";
import type { Given } from "./arguments.js";
import { EarlierCalls, type Members } from "./earlier-calls.js";

export interface Reading {
  /** Undefined if a call that is needed is absent. */
  datum: Datum | undefined;
  steps(): readonly Span[];
}

/** What a name may stand for. A `same` path with several values gives one of these for each. */
export interface Readings {
  name: string;
  options: Reading[];
  /** Why there is more than one, as a clause. */
  doubt(): string | undefined;
  /** Says that the call is absent. */
  absence(): string;
}

const MAX_CHOICES = 16;
/** Each unsure member of a list doubles the readings. */
const MAX_UNSURE_MEMBERS = 4;

const unseen = (why: string): Reading => ({ datum: { value: null, unknown: why }, steps: () => [] });

/** Why calls from before the trace may be missing. A run with no model has no prompt, and a conversation has its turns. */
function historyGap({ trace, scope }: CheckContext, { query }: Given): string | null {
  const { past, steps } = trace;
  if (past.resumed) return past.gap ?? (query.selectsOnlyCalls ? null : "the run began in an earlier trace");
  return past.keptByProvider || (scope === "trace" && steps.some(({ kind }) => kind === "llm")) ? past.gap : null;
}

export class GivenName {
  private readonly selected: Selection;
  private readonly calls: EarlierCalls;
  private readonly olderGap: string | null;
  private readonly gap: string | null;

  constructor(
    private readonly context: CheckContext,
    private readonly given: Given,
    private readonly datumOf: (step: Span) => Datum,
    private readonly charge: Charge,
  ) {
    this.selected = lookingBack(select(context, given.query));
    this.calls = new EarlierCalls(context.trace, withoutFailed(this.selected), given.same.first, charge);
    this.olderGap = historyGap(context, given);
    this.gap = this.selected.gap === this.olderGap ? null : this.selected.gap;
  }

  at(call: Span): Readings[] {
    const { kind, same } = this.given;
    const keys = keysOf(call, same.then, "subject");
    return kind === "all" ? [this.all(call, keys)] : keys.map((key) => this.one(kind, call, key));
  }

  private one(kind: "latest" | "first", call: Span, key: Key): Readings {
    const { name, optional, query } = this.given;
    const { steps, exists } = this.calls.one(kind, call, key, MAX_CHOICES + 1);
    const tooMany = steps.length > MAX_CHOICES ? `too many calls may be the ${kind} ${query.label}` : null;
    // What is missing from before the trace cannot be later than a call that is there.
    const gap = this.gap ?? (kind === "latest" && exists ? null : this.olderGap) ?? tooMany;
    const options: Reading[] = steps.map((step) => ({ datum: this.datumOf(step), steps: () => [step] }));
    if (!exists) options.push({ datum: optional ? { value: null } : undefined, steps: () => [] });
    if (gap) options.push(unseen(gap));
    const [best, rival] = exists ? steps : [undefined, ...steps];
    return {
      name,
      options,
      doubt: () => gap ?? (rival && this.whyOpen(rival, call, best)),
      absence: () => this.absence(call, key),
    };
  }

  private all(call: Span, keys: readonly Key[]): Readings {
    const members = this.calls.all(call, keys);
    const { unsure } = members;
    const doubt = () => this.gap ?? this.olderGap ?? (unsure[0] && this.whyOpen(unsure[0], call));
    const isOpenEnded = this.gap || this.olderGap || unsure.length > MAX_UNSURE_MEMBERS;
    const subsets = isOpenEnded
      ? [[]]
      : unsure.reduce<Span[][]>((sets, step) => sets.flatMap((set) => [set, set.concat(step)]), [[]]);
    const options = subsets.map((subset) => this.list(members, subset, isOpenEnded ? doubt() : undefined));
    return { name: this.given.name, options, doubt, absence: () => "" };
  }

  /** The list is built on first use, so that `size()` alone takes constant time for each call. */
  private list({ settled, count, others }: Members, included: Span[], gap: string | undefined): Reading {
    const length = count + others.length + included.length;
    const steps = () => [...settled.slice(0, count), ...others, ...included].sort(byRank);
    let built: Datum[] | undefined;
    const items = () => {
      if (!built) this.charge(length);
      built ??= steps().map(this.datumOf);
      return built;
    };
    let values: Datum["value"] | undefined;
    const datum: Datum = {
      gap,
      length,
      get items() {
        return items();
      },
      get value() {
        values ??= items().map(({ value }) => value);
        return values;
      },
    };
    return { datum, steps };
  }

  private whyOpen(step: Span, call: Span, rival?: Span): string {
    const { same, query, kind } = this.given;
    const { trace } = this.context;
    if (step.outcome === "unknown" || this.selected.maybes.includes(step)) return whyUnsure(step, query.label);
    const doubt = unknownValue(call, same.then) ?? unknownValue(step, same.first) ?? unknownOrder(trace, step, call);
    if (doubt) return doubt.replace(/^The /, "the ");
    return rival
      ? `two calls of ${query.label} may have run together, so either may be the ${kind}`
      : `${nameOf(step)} was still running when ${nameOf(call)} started`;
  }

  private absence(call: Span, key: Key): string {
    const { same, query } = this.given;
    const missed = `${nameWithKey(call, key, same.then)} needs an earlier ${query.label}${withSame(same.first)}`;
    const near = withKey(this.selected.matches, same.first, key).findLast(({ rank }) => rank < call.rank);
    if (!near) return `${missed}, and there is none`;
    const isOver = isBefore(near, call, this.context.trace.clockToleranceNs);
    return `${missed}, and ${nameOf(near)} ${isOver && near.outcome !== "paused" ? howItEnded(near) : "had not finished"}`;
  }
}

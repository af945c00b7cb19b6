import { groupBy, remembered } from "../evaluators/contracts/common/collections.js";
import type { Scope } from "../rules/rule.js";
import { isBefore } from "../trace/order.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { type Candidate, meetsThresholds, type Order, queryFor, sameFor, type Thresholds, tally } from "./candidate.js";
import { explainedByFrequency } from "./chance.js";
import { alternatives } from "./either.js";
import { openingCandidate, opensRuns } from "./opening.js";
import { type Call, hasEarlierTurn, type Run, runsOf } from "./runs.js";
import { notepads } from "./tool-roles.js";
import { lastKey, namesAnId, valuesOf } from "./values.js";

// These keep the work for each call, and the number of rules to measure, bounded.
const LIMITS = { tools: 100, originsOfValue: 32, pathsOfPair: 2, firstsOfTool: 8 };

/** A tool, or a path on it, as a key. */
const placeOf = (...place: [tool: string, path?: string]): string => JSON.stringify(place);

function commonTools(runs: readonly Call[][], { minCount }: Thresholds): Set<string> {
  const counts = new Map<string, number>();
  for (const calls of runs) for (const tool of new Set(calls.map((call) => call.tool))) tally(counts, tool);
  const common = [...counts].filter(([, count]) => count >= minCount).sort((a, b) => b[1] - a[1]);
  return new Set(common.slice(0, LIMITS.tools).map(([tool]) => tool));
}

/** The arguments that identify something. A currency or a page size does not: two calls can share it by chance. */
function identifyingArguments(runs: readonly Call[][]): Set<string> {
  const places = new Map<string, { path: string; runs: Set<Call[]>; texts: Set<string> }>();
  for (const calls of runs)
    for (const call of calls)
      for (const [path, texts] of valuesOf(call, "arguments")) {
        const seen = remembered(places, placeOf(call.tool, path), () => ({
          path,
          runs: new Set<Call[]>(),
          texts: new Set<string>(),
        }));
        seen.runs.add(calls);
        for (const text of texts) if (text.length > 2) seen.texts.add(text);
      }
  const identifying = [...places].filter(([, seen]) => namesAnId(seen.path) || seen.texts.size > seen.runs.size / 2);
  return new Set(identifying.map(([place]) => place));
}

function keepEarliest(origins: Map<string, Span>, place: string, call: Span): void {
  const known = origins.get(place);
  if (!known || call.workEndNs < known.workEndNs) origins.set(place, call);
}

/** For each tool and identifying argument, the places that came before every one of its calls in this run. */
function ordersIn(
  calls: readonly Call[],
  identifying: ReadonlySet<string>,
  toleranceNs: bigint,
): Map<string, string[]> {
  const kept = new Map<string, string[]>();
  const tools = new Map<string, Span>();
  const values = new Map<string, Map<string, Span>>();
  for (const call of calls) {
    const narrow = (place: string, origins: ReadonlyMap<string, Span> | undefined) => {
      const held = (kept.get(place) ?? [...(origins?.keys() ?? [])]).filter((first) => {
        const origin = origins?.get(first);
        return origin && origin.tool !== call.tool && isBefore(origin, call, toleranceNs);
      });
      kept.set(place, held);
    };
    narrow(placeOf(call.tool), tools);
    const given = valuesOf(call, "arguments");
    for (const [path, texts] of given) {
      const place = placeOf(call.tool, path);
      if (identifying.has(place)) for (const text of texts) narrow(place, values.get(text));
    }
    if (call.outcome !== "succeeded") continue;
    keepEarliest(tools, placeOf(call.tool), call);
    for (const [path, texts] of [...given, ...valuesOf(call, "result")]) {
      const place = placeOf(call.tool, path);
      for (const text of texts) {
        const origins = remembered(values, text, () => new Map<string, Span>());
        if (origins.size < LIMITS.originsOfValue || origins.has(place)) keepEarliest(origins, place, call);
      }
    }
  }
  return kept;
}

/** Ranks the values that two tools share. The most natural is an id, in the arguments, under the same key in both. */
const naturalness = ({ same }: Order): number =>
  same
    ? 1 +
      4 * Number(namesAnId(same.then)) +
      2 * Number(same.first.startsWith("$.arguments")) +
      Number(lastKey(same.first) === lastKey(same.then))
    : 0;

type Mined = Order & { count: number };

function mine(runs: readonly Run[], identifying: ReadonlySet<string>, thresholds: Thresholds): Mined[] {
  const counts = new Map<string, Map<string, number>>();
  // Only a run that shows all its calls can count against an order.
  const completeRuns = new Map<string, number>();
  for (const { trace, calls } of runs) {
    for (const [then, firsts] of ordersIn(calls, identifying, trace.clockToleranceNs)) {
      if (trace.complete && !trace.hiddenToolCalls) tally(completeRuns, then);
      const ofThen = remembered(counts, then, () => new Map<string, number>());
      for (const first of firsts) tally(ofThen, first);
    }
  }
  return [...counts].flatMap(([later, ofThen]) =>
    [...ofThen]
      .filter(([, count]) => meetsThresholds(count, Math.max(count, completeRuns.get(later) ?? 0), thresholds))
      .map(([earlier, count]) => {
        const [first, from] = JSON.parse(earlier) as [string, string?];
        const [then, to] = JSON.parse(later) as [string, string?];
        return { first, then, count, ...(from && to && { same: { first: from, then: to } }) };
      }),
  );
}

/** The orders that hold once these tools count as one, and that none of them keeps alone. */
function mineEither(
  either: string[],
  runs: readonly Run[],
  identifying: ReadonlySet<string>,
  single: readonly Order[],
  thresholds: Thresholds,
): Mined[] {
  const first = JSON.stringify(either);
  const merged = runs.map(({ trace, calls }) => ({
    trace,
    calls: calls.map((call) => (either.includes(call.tool) ? { ...call, tool: first } : call)),
  }));
  const keptAlone = new Set(single.filter((order) => either.includes(order.first)).map(({ then }) => placeOf(then)));
  // A value that always comes from one tool needs no alternatives.
  for (const { then, same } of single) if (same) keptAlone.add(placeOf(then, same.then));
  return mine(merged, identifying, thresholds)
    .filter((order) => order.first === first && !keptAlone.has(placeOf(order.then)))
    .filter(({ then, same }) => !same || !keptAlone.has(placeOf(then, same.then)))
    .map((order) => ({ ...order, either }));
}

/** A value that two calls share is evidence enough. A bare order must also be more than frequency explains. */
function byChance(orders: readonly Mined[], runs: readonly Run[]): Mined[] {
  const tests = new Map<string, (then: string) => boolean>();
  return orders.filter(
    ({ first, either = [first], then, same }) =>
      !same && remembered(tests, first, () => explainedByFrequency(runs, either))(then),
  );
}

function candidateFor({ first, either, then, same }: Order, scope: Scope, includeHistory: boolean): Candidate {
  const shared = same && { same: sameFor(same) };
  return {
    name: `${either?.join("-or-") ?? first}-before-${then}`,
    scope,
    check: {
      Precedes: {
        first: either ? { tool: either } : queryFor(first),
        then: queryFor(then),
        ...shared,
        ...(includeHistory && { include_history: true }),
      },
    },
    order: { first, either, then, same },
  };
}

/** The orders that these traces, or joined conversations, seem to follow. For each pair of tools, the best is first. */
export function orderCandidates(traces: readonly Trace[], scope: Scope, thresholds: Thresholds): Candidate[] {
  // A chat agent may make the first call in any earlier turn, even if these traces happen not to show that.
  const isChat = scope === "trace" && traces.some(hasEarlierTurn);
  const all = runsOf(traces, isChat);
  const calls = all.map((run) => run.calls);
  const tools = commonTools(calls, thresholds);
  for (const tool of notepads(all)) tools.delete(tool);
  const runs = all.map((run) => ({ ...run, calls: run.calls.filter(({ tool }) => tools.has(tool)) }));
  const identifying = identifyingArguments(calls);
  const single = mine(runs, identifying, thresholds);
  const either = alternatives(runs, thresholds)
    .filter((set) => !set.some((tool) => tool.includes("*")))
    .flatMap((set) => mineEither(set, runs, identifying, single, thresholds));
  const mined = [...either, ...single];
  const noise = new Set(byChance(mined, runs));
  // Frequency explains every order that starts from a sign-in, although together they are a rule.
  const openings = [...new Map([...noise].map(({ first, either = [first] }) => [first, either])).values()]
    .filter((set) => opensRuns(runs, set, thresholds))
    .map((set) => openingCandidate(set, scope, isChat));
  // Among equals, the tool found last is the nearest, and the others are likely to follow from it.
  const orders = mined
    .filter((order) => !noise.has(order))
    .reverse()
    .sort((a, b) => naturalness(b) - naturalness(a) || b.count - a.count);
  return [...groupBy(orders, (order) => order.then).values()]
    .flatMap((ofThen) => [...groupBy(ofThen, (order) => order.first).values()].slice(0, LIMITS.firstsOfTool))
    .flatMap((ofPair) => ofPair.filter((order, at) => !order.same || at < LIMITS.pathsOfPair))
    .map((order) => candidateFor(order, scope, isChat))
    .concat(openings);
}

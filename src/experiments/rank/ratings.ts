import { createHash } from "node:crypto";
import type { Interval } from "../../util/statistics.js";
import { byText } from "./answers-by-case.js";
import { fitElo, type Meeting } from "./bradley-terry.js";
import type { Game } from "./games.js";

type Result = Pick<Game, "case" | "versions" | "winner">;

interface Rating {
  version: string;
  rating: number;
  interval: Interval;
}

const RESAMPLES = 1000;
const TAIL = 0.025;

/** The groups of versions that are connected by games, the largest first. */
function connected(results: readonly Result[]): string[][] {
  const groups = new Map<string, Set<string>>();
  for (const { versions } of results) {
    const [a, b] = versions.map((version) => groups.get(version));
    if (a && a === b) continue;
    const merged = new Set([...versions, ...(a ?? []), ...(b ?? [])]);
    for (const version of merged) groups.set(version, merged);
  }
  return [...new Set(groups.values())]
    .map((group) => [...group].sort(byText))
    .sort((a, b) => b.length - a.length || byText(a[0] ?? "", b[0] ?? ""));
}

/**
 * For each pair that met, the share that the first won of each case. Repeats are averaged, so a case counts once.
 * Everything is sorted, so that rounding errors do not depend on the order of the games.
 */
function sharesOf(group: readonly string[], results: readonly Result[]) {
  const players = new Map(group.map((version, index) => [version, index]));
  const own = results.filter(({ versions }) => players.has(versions[0]));
  const cases = new Map([...new Set(own.map((result) => result.case))].sort(byText).map((name, at) => [name, at]));
  const pairs = new Map<number, Map<number, { points: number; games: number }>>();
  for (const { case: name, versions, winner } of own) {
    const [a = 0, b = 0] = versions.map((version) => players.get(version) ?? 0).sort((x, y) => x - y);
    const [pair, at] = [a * group.length + b, cases.get(name) ?? 0];
    const tallies = pairs.get(pair) ?? new Map<number, { points: number; games: number }>();
    const { points = 0, games = 0 } = tallies.get(at) ?? {};
    const won = winner === null ? 0.5 : Number(winner === group[a]);
    pairs.set(pair, tallies.set(at, { points: points + won, games: games + 1 }));
  }
  const sorted = <T>(map: Map<number, T>) => [...map].sort(([x], [y]) => x - y);
  return {
    cases: cases.size,
    pairs: sorted(pairs).map(([pair, tallies]) => ({
      a: Math.floor(pair / group.length),
      b: pair % group.length,
      shares: sorted(tallies).map(([at, { points, games }]) => ({ at, share: points / games })),
    })),
  };
}

/** Exponential weights of mean 1, determined only by the key. */
function randomWeights(count: number, key: string): number[] {
  const bytes = createHash("shake128", { outputLength: 4 * count })
    .update(key)
    .digest();
  return Array.from({ length: count }, (_, at) => -Math.log((bytes.readUInt32LE(4 * at) + 0.5) / 2 ** 32));
}

function rateGroup(group: readonly string[], results: readonly Result[], seed: number): Rating[] {
  const { cases, pairs } = sharesOf(group, results);
  // The prior: each version gets one extra draw, divided among its possible opponents.
  const prior = 0.5 / (group.length - 1);
  const ratingsAt = (weights: readonly number[]) => {
    const weight = (at: number) => weights[at] ?? 1;
    const meetings = pairs.map(({ a, b, shares }, pair): Meeting => {
      let [aWins, bWins] = [prior * weight(cases + 2 * pair), prior * weight(cases + 2 * pair + 1)];
      for (const { at, share } of shares) {
        aWins += weight(at) * share;
        bWins += weight(at) * (1 - share);
      }
      return { a, b, aWins, bWins };
    });
    return fitElo(group.length, meetings);
  };

  // The Bayesian bootstrap gives random weights to the cases and the prior, instead of resampling. Resampling could
  // disconnect a sparse group, and would give a zero-width interval to a version that won its only two cases.
  const resamples = Array.from({ length: RESAMPLES }, (_, round) =>
    ratingsAt(randomWeights(cases + 2 * pairs.length, `${seed}:${round}`)),
  );
  const tail = Math.floor(RESAMPLES * TAIL);
  return ratingsAt([]).map((rating, player) => {
    const spread = Float64Array.from(resamples, (ratings) => ratings[player] ?? rating).sort();
    const interval = { low: spread[tail] ?? rating, high: spread[RESAMPLES - 1 - tail] ?? rating };
    return { version: group[player] ?? "", rating, interval };
  });
}

/** Ratings with 95% intervals, for each group of versions that the games connect. Each group has its own scale. */
export const rate = (results: readonly Result[], seed: number): Rating[][] =>
  connected(results).map((group) => rateGroup(group, results, seed));

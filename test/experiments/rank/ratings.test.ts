import fc from "fast-check";
import { expect, test } from "vitest";
import { fitElo } from "../../../src/experiments/rank/bradley-terry.js";
import { rate } from "../../../src/experiments/rank/ratings.js";

/** A game a case: `a` for the first version's win, `b` for the second's and `=` for a draw. */
const series = (results, a = "a", b = "b") =>
  [...results].map((result, at) => ({ case: `c${at}`, versions: [a, b], winner: { a, b }[result] ?? null }));
const points = (odds) => 400 * Math.log10(odds);

test("the fit finds the strengths that the results follow exactly", () => {
  // Strengths of 4, 2 and 1 expect these results, so they are the most likely.
  const ratings = fitElo(3, [
    { a: 0, b: 1, aWins: 20, bWins: 10 },
    { a: 1, b: 2, aWins: 2, bWins: 1 },
    { a: 0, b: 2, aWins: 8, bWins: 2 },
  ]);
  expect(ratings).toEqual([1120.412, 1000, 879.588].map((rating) => expect.closeTo(rating, 3)));
});

test("where results form a cycle, each player's expected wins are its real wins", () => {
  const meetings = [
    { a: 0, b: 1, aWins: 7, bWins: 1 },
    { a: 1, b: 2, aWins: 5, bWins: 2 },
    { a: 2, b: 0, aWins: 3, bWins: 1 },
  ];
  const ratings = fitElo(3, meetings);
  const expected = [0, 0, 0];
  for (const { a, b, aWins, bWins } of meetings) {
    const chance = 1 / (1 + 10 ** ((ratings[b] - ratings[a]) / 400));
    expected[a] += chance * (aWins + bWins);
    expected[b] += (1 - chance) * (aWins + bWins);
  }
  expect(expected).toEqual([8, 6, 5].map((wins) => expect.closeTo(wins, 5)));
});

test.each([
  { results: "aaab", odds: 3.5 / 1.5, apart: false },
  { results: "a==b", odds: 1, apart: false },
  { results: "aa", odds: 2.5 / 0.5, apart: false },
  { results: "aaaaaaaaaa", odds: 10.5 / 0.5, apart: true },
  { results: "aaab".repeat(25), odds: 75.5 / 25.5, apart: true },
])("two versions are rated by their odds, with one draw added: $odds", ({ results, odds, apart }) => {
  const [[a, b]] = rate(series(results), 0);
  expect([a.rating, b.rating]).toEqual([1, -1].map((sign) => expect.closeTo(1000 + (sign * points(odds)) / 2, 4)));
  expect(a.interval.low).toBeLessThan(a.rating);
  expect(a.interval.high).toBeGreaterThan(a.rating);
  expect(a.interval.low > b.interval.high).toBe(apart);
});

test("the interval is the normal approximation's on many cases, and follows the seed", () => {
  const games = series("aaab".repeat(100));
  const [{ low, high }, other] = [0, 1].map((seed) => rate(games, seed)[0][0].interval);
  const width = 1.96 * Math.sqrt(1 / 300 + 1 / 100) * points(Math.E);
  expect((high - low) / width).toBeCloseTo(1, 0.7);
  expect(other).not.toEqual({ low, high });
});

test("repeats of a case are no further evidence", () => {
  const games = series("aab=a");
  expect(rate([...games, ...games, ...games], 0)).toEqual(rate(games, 0));
});

test("versions that no game connects are rated in groups of their own", () => {
  const groups = rate([...series("aa", "x", "y"), ...series("ab", "a", "b"), ...series("b", "c", "b")], 0);
  expect(groups.map((group) => group.map(({ version }) => version).join(""))).toEqual(["abc", "xy"]);
  expect(groups[1]).toEqual(rate(series("aa", "x", "y"), 0)[0]);
});

test("ratings and intervals are finite, whatever the order of the games and of their sides", () => {
  const game = fc
    .tuple(fc.nat(4), fc.shuffledSubarray([..."abcde"], { minLength: 2, maxLength: 2 }), fc.nat(2))
    .map(([at, versions, side]) => ({ case: `c${at}`, versions, winner: versions[side] ?? null }));
  const orders = fc
    .array(game, { minLength: 1, maxLength: 25 })
    .chain((games) => fc.tuple(fc.constant(games), fc.shuffledSubarray(games, { minLength: games.length })));
  const property = fc.property(orders, ([games, shuffled]) => {
    const groups = rate(games, 3);
    const turned = shuffled.map((one, at) => (at % 2 ? { ...one, versions: one.versions.toReversed() } : one));
    expect(rate(turned, 3)).toEqual(groups);
    for (const { rating, interval } of groups.flat())
      expect([rating, interval.low, interval.high].every(Number.isFinite)).toBe(true);
  });
  fc.assert(property, { seed: 8, numRuns: 12 });
});

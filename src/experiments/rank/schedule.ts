import { hash } from "node:crypto";
import { canonical, type Value } from "../../util/value.js";
import { byText, type Contest, type ContestCase } from "./answers-by-case.js";

/** Two versions' answers to one case, yet to be judged. */
export interface Matchup {
  question: ContestCase;
  /** The number of this game among the games of these two versions on this case, starting at 1. */
  round: number;
  versions: [string, string];
  answers: [Value, Value];
}

/** Repeats have no natural order. Sorting by hash makes the order independent of row order and alphabetical order. */
const shuffled = (version: string, answers: readonly Value[] = []): Value[] =>
  answers
    .map((answer) => ({ answer, sortKey: answers.length > 1 ? hash("sha256", canonical([version, answer])) : "" }))
    .sort((a, b) => byText(a.sortKey, b.sortKey))
    .map(({ answer }) => answer);

/** Pairs every two versions on each case that both answered. With repeats, each answer plays at least once. */
export function matchupsOf({ versions, questions }: Contest): Matchup[] {
  const names = versions.toSorted(byText);
  const pairs = names.flatMap((a, index) => names.slice(index + 1).map((b): [string, string] => [a, b]));
  return questions
    .toSorted((a, b) => byText(a.name, b.name))
    .flatMap((question) =>
      pairs.flatMap((pair) => {
        const [ours = [], theirs = []] = pair.map((version) => shuffled(version, question.answers.get(version)));
        if (ours.length === 0 || theirs.length === 0) return [];
        return Array.from(
          { length: Math.max(ours.length, theirs.length) },
          (_, index): Matchup => ({
            question,
            round: index + 1,
            versions: pair,
            answers: [ours[index % ours.length] ?? null, theirs[index % theirs.length] ?? null],
          }),
        );
      }),
    );
}

/**
 * At most `count` pairings, spread evenly over the pairs of versions. Equal answers are sampled too: keeping all of
 * them because they cost nothing would bias the sample towards draws.
 */
export function sampled(pairings: readonly Matchup[], count: number, seed: number): readonly Matchup[] {
  if (pairings.length <= count) return pairings;
  const turns = new Map<string, number>();
  const chosen = pairings
    .map((pairing) => {
      const { question, round, versions } = pairing;
      return { pairing, sortKey: hash("sha256", JSON.stringify([seed, question.name, round, versions])) };
    })
    .sort((a, b) => byText(a.sortKey, b.sortKey))
    .map(({ pairing }) => {
      const pair = JSON.stringify(pairing.versions);
      const turn = turns.get(pair) ?? 0;
      turns.set(pair, turn + 1);
      return { pairing, turn };
    })
    .sort((a, b) => a.turn - b.turn)
    .slice(0, count);
  const kept = new Set(chosen.map(({ pairing }) => pairing));
  return pairings.filter((pairing) => kept.has(pairing));
}

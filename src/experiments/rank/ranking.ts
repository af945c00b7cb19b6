import { InputError } from "../../util/errors.js";
import { listed } from "../../util/phrases.js";
import { rateOf } from "../../util/statistics.js";
import { byText, type Contest } from "./answers-by-case.js";
import { type Game, play, type Referee } from "./games.js";
import { rate } from "./ratings.js";
import { matchupsOf, sampled } from "./schedule.js";

const count = <T>(items: readonly T[], test: (item: T) => boolean): number => items.filter(test).length;
const rounded = (points: number): number => Math.round(points * 10) / 10;

function missingAnswers({ versions, questions }: Contest) {
  return questions
    .flatMap(({ name, answers, failures }) => {
      const silent = versions.filter((one) => !answers.has(one) && !failures.some(({ version }) => version === one));
      return [...failures, ...silent.map((version) => ({ version, error: null }))].map((gap) => ({
        case: name,
        ...gap,
      }));
    })
    .sort((a, b) => byText(a.case, b.case) || byText(a.version, b.version) || byText(a.error ?? "", b.error ?? ""));
}

/** Sorted by rating within each group, best first. Versions that finished no game come last. */
function standings(versions: readonly string[], games: readonly Game[], missing: { version: string }[], seed: number) {
  const finished = games.filter(({ result }) => result !== "error");
  const rated = rate(finished, seed).flatMap((ratings, index) =>
    ratings
      .map(({ version, rating, interval }) => ({
        version,
        rating: rounded(rating),
        interval: { low: rounded(interval.low), high: rounded(interval.high) },
        group: index + 1,
      }))
      .sort((a, b) => b.rating - a.rating),
  );
  const unrated = versions
    .filter((one) => !rated.some(({ version }) => version === one))
    .sort(byText)
    .map((version) => ({ version, rating: null, interval: null, group: null }));
  return [...rated, ...unrated].map((row) => {
    const own = games.filter((game) => game.versions.includes(row.version));
    return {
      ...row,
      wins: count(own, ({ winner }) => winner === row.version),
      draws: count(own, ({ result }) => result === "draw"),
      losses: count(own, ({ result, winner }) => result === "win" && winner !== row.version),
      errors: count(own, ({ result }) => result === "error"),
      missing: count(missing, ({ version }) => version === row.version),
    };
  });
}

/** Each answer is shown first once, so a judge without position bias chooses A half of the time. */
function positionBias(games: readonly Game[]) {
  const judged = games.filter(({ result, judgements }) => result !== "error" && judgements.length > 0);
  const choices = judged.flatMap(({ judgements }) => judgements).filter(({ score }) => score !== "tie");
  const always = (label: string) => count(judged, ({ judgements }) => judgements.every(({ score }) => score === label));
  return {
    games: judged.length,
    always_first: always("A"),
    always_second: always("B"),
    first_share: rateOf({ hits: count(choices, ({ score }) => score === "A"), n: choices.length }),
  };
}

/** Plays the contest's games and rates its versions. The result is the JSON report. */
export async function rank(
  contest: Contest,
  referee: Referee,
  { seed, maxGames = Number.POSITIVE_INFINITY }: { seed: number; maxGames?: number },
) {
  const { versions, questions } = contest;
  if (versions.length < 2) {
    const found = versions.length === 0 ? "there is none" : `there is only ${listed(versions)}`;
    const hint = "Give a report for each version, or an answers file with several agents.";
    throw new InputError("too_few_versions", `Ranking needs two versions or more, and ${found}. ${hint}`);
  }
  const possible = matchupsOf(contest);
  if (possible.length === 0)
    throw new InputError("no_games", "No case was answered by two versions. Run the versions on the same dataset.");

  const { games, grades, usage } = await play(sampled(possible, maxGames, seed), referee);
  const missing = missingAnswers(contest);
  const ratings = standings(versions, games, missing, seed);
  const summary = {
    cases: questions.length,
    games: games.length,
    possible_games: possible.length,
    errors: count(games, ({ result }) => result === "error"),
    equal_answers: count(games, ({ result, judgements }) => result === "draw" && judgements.length === 0),
    groups: new Set(ratings.flatMap(({ group }) => group ?? [])).size,
    position: positionBias(games),
    model: referee.model.id,
    usage,
    seed,
  };
  return { games, ratings, missing, documents: grades, summary };
}

export type Ranking = Awaited<ReturnType<typeof rank>>;

import type { Ranking } from "../../experiments/rank/ranking.js";
import { counted, listed, printable } from "../../util/phrases.js";
import { clip } from "../../util/value.js";
import { type Column, tableLines } from "./table.js";
import type { Paint } from "./text.js";

const MAX_ERRORS_SHOWN = 5;
const FIGURES = ["Rating", "95% interval", "Wins", "Draws", "Losses", "Errors", "Missing"];

function* notes({ games, ratings, missing, documents, summary }: Ranking): Iterable<string> {
  const { position } = summary;
  const sample = summary.games < summary.possible_games ? ` of ${summary.possible_games} possible` : "";
  const tokens = summary.usage ? ` (${counted(summary.usage.total_tokens, "token")})` : "";
  yield `${counted(summary.games, "game")}${sample} on ${counted(summary.cases, "case")}, judged by ${summary.model}${tokens}.`;
  if (summary.equal_answers > 0)
    yield `Draws because both answers were equal, so the judge was not called: ${counted(summary.equal_answers, "game")}.`;
  if (documents.length > 0) yield `The judge graded ${counted(documents.length, "document")} before the games.`;
  if (position.first_share !== null) {
    yield `The judge chose the answer that was shown first in ${Math.round(position.first_share * 100)}% of its choices (50% means no position bias).`;
    yield `Even with the answers swapped, it chose the one shown first in ${position.always_first} of ${counted(position.games, "game")}, and the one shown second in ${position.always_second}. These games count as draws.`;
  }
  if (summary.groups > 1)
    yield `The versions form ${summary.groups} groups, with no games between the groups. Compare ratings only within a group.`;
  const unrated = ratings.filter(({ rating }) => rating === null).map(({ version }) => version);
  if (unrated.length > 0) yield `No rating, because these versions finished no game: ${listed(unrated)}.`;
  if (missing.length > 0) {
    const gaps = missing.map((gap) => `${gap.version} on ${gap.case}${gap.error ? ` (${clip(gap.error, 60)})` : ""}`);
    yield `These answers are missing or ended in an error, and do not count as losses: ${listed([...new Set(gaps)])}.`;
  }
  if (summary.errors === 0) return;
  yield `${counted(summary.errors, "game")} left out because of an error:`;
  for (const game of games.filter(({ result }) => result === "error").slice(0, MAX_ERRORS_SHOWN))
    yield `  ${game.case}, ${game.versions.join(" against ")}: ${game.error}`;
  if (summary.errors > MAX_ERRORS_SHOWN) yield `  and ${summary.errors - MAX_ERRORS_SHOWN} more (see --format json)`;
}

export function rankingLines(ranking: Ranking, paint: Paint): string[] {
  const grouped = ranking.summary.groups > 1;
  const columns: Column[] = [
    ...(grouped ? [{ title: "Group" }] : []),
    { title: "Version" },
    ...FIGURES.map((title) => ({ title, align: "right" as const })),
  ];
  const rows = ranking.ratings.map(({ group, version, rating, interval, wins, draws, losses, errors, missing }) => [
    ...(grouped ? [String(group ?? "-")] : []),
    version,
    rating?.toFixed(0) ?? "-",
    interval ? `${interval.low.toFixed(0)} to ${interval.high.toFixed(0)}` : "-",
    ...[wins, draws, losses, errors, missing].map(String),
  ]);
  return [...tableLines(columns, rows, paint), "", ...Array.from(notes(ranking), printable)];
}

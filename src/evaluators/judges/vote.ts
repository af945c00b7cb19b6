import { addTo } from "../../util/collections.js";
import { type JudgeVerdict, measure, type Output } from "./verdict.js";

const middleOf = (sorted: readonly number[]): [number, number] => [
  sorted[(sorted.length - 1) >> 1] ?? 0,
  sorted[sorted.length >> 1] ?? 0,
];

function median(
  output: Output & { kind: "scale" },
  verdicts: JudgeVerdict[],
  failed: number,
): JudgeVerdict | "tie" | "open" {
  const scores = verdicts.map(({ score }) => Number(score)).sort((a, b) => a - b);
  const [low, high] = middleOf([...Array<number>(failed).fill(output.min), ...scores]);
  const [lowAtBest, highAtBest] = middleOf([...scores, ...Array<number>(failed).fill(output.max)]);
  const nearest = verdicts.find(({ score }) => score === low);
  if (!nearest || low !== lowAtBest || high !== highAtBest) return "open";
  if (measure(output, low).status !== measure(output, high).status) return "tie";
  return { ...nearest, score: (low + high) / 2 };
}

/**
 * Combines several samples: the median for a scale, otherwise the most common score. Returns `open` if the failed
 * samples could have changed the result.
 */
export function vote(output: Output, verdicts: JudgeVerdict[], failed: number): JudgeVerdict | "tie" | "open" {
  if (output.kind === "scale") return median(output, verdicts, failed);
  const byScore = new Map<JudgeVerdict["score"], JudgeVerdict[]>();
  for (const verdict of verdicts) addTo(byScore, verdict.score, verdict);
  const [most = [], next = []] = [...byScore.values()].sort((a, b) => b.length - a.length);
  const winner = most.find(({ cited }) => cited.length > 0) ?? most[0];
  if (winner && most.length > next.length + failed) return winner;
  return failed > 0 ? "open" : "tie";
}

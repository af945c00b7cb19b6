import type { Score } from "../rules/score.js";
import { withThreshold } from "../rules/threshold.js";
import { frequencies } from "../util/statistics.js";
import { isVerdict, type Verdict } from "./human-score.js";

/** A rule's score paired with the reviewers' majority vote. */
export interface ReviewPair {
  /** The reviewers' label, then the rule's. */
  labels: [string, string];
  /** Null where a side has only a label, or people are tied on it. */
  verdicts: { people: Verdict; rule: Verdict } | null;
  /** The latest score of the majority. */
  human: Score;
}

export type Unpaired = "skip" | "inconclusive" | "error" | "tied" | "incomparable";

export const sameSubject = (a: Score, b: Score): boolean =>
  a.span_id === null || b.span_id === null || a.span_id === b.span_id;

function verdictOf({ status, value }: Score, threshold: number): Verdict | null {
  const decided = isVerdict(status)
    ? status
    : withThreshold({ status, value, reason: "", spans: [] }, threshold).status;
  return isVerdict(decided) ? decided : null;
}

function majority<Vote extends string>(voters: readonly Score[], voteOf: (score: Score) => Vote | null) {
  const [first, second] = [...frequencies(voters.flatMap((score) => voteOf(score) ?? []))].sort((a, b) => b[1] - a[1]);
  if (second && second[1] === first?.[1]) return "tied";
  const human = voters.findLast((score) => voteOf(score) === first?.[0]);
  const vote = human ? voteOf(human) : null;
  return human && vote !== null ? { human, vote } : "incomparable";
}

/** `people` are the scores of the same subject, oldest first. */
export function pairingOf(score: Score, people: readonly Score[], threshold = 0.5): ReviewPair | Unpaired {
  const { status, label } = score;
  if (status === "skip" || status === "inconclusive" || status === "error") return status;
  // Unnamed reviewers cannot be distinguished, so they share one vote.
  const latest = new Set(new Map(people.map((one) => [one.details.reviewer, one])).values());
  const voters = people.filter((one) => latest.has(one));

  const rule = verdictOf(score, threshold);
  const onVerdict = majority(voters, (one) => verdictOf(one, threshold));
  const verdicts = rule && typeof onVerdict !== "string" ? { people: onVerdict.vote, rule } : null;

  // A reviewer's "pass" is compared with the rule's status, whatever labels the rule uses.
  const labelled = voters.some((one) => one.label !== null && !(isVerdict(one.label) && isVerdict(status)));
  const own = label !== null && labelled ? label : rule;
  if (own === null) return "incomparable";
  const most = label !== null && labelled ? majority(voters, (one) => one.label) : onVerdict;
  return typeof most === "string" ? most : { labels: [most.vote, own], verdicts, human: most.human };
}

import pLimit from "p-limit";
import { Unanswerable } from "../../evaluators/inputs.js";
import { totalUsage } from "../../evaluators/judges/ask-judge.js";
import { gradeDocuments } from "../../evaluators/judges/documents.js";
import type { Account } from "../../models/budget.js";
import type { Usage } from "../../trace/span.js";
import { asText, type Value, valuesEqual } from "../../util/value.js";
import { byText, type ContestCase } from "./answers-by-case.js";
import { judgePair, type PairwiseJudge, type ShownDocument } from "./pairwise.js";
import type { Matchup } from "./schedule.js";

/** A pairing, judged in both orders, as the JSON report lists it. */
export interface Game {
  case: string;
  round: number;
  versions: [string, string];
  result: "win" | "draw" | "error";
  winner: string | null;
  error: string | null;
  /** `first` is the version that was shown as A. The list is empty if the answers are equal. */
  judgements: { first: string; score: string | null; reason: string }[];
}

export type Referee = PairwiseJudge & { gradeDocuments?: boolean };

export interface GradedDocument {
  case: string;
  id: string | null;
  grade: number;
  reason: string;
}

/** Bounds the prompts held in memory. The model's own `concurrency` bounds the requests. */
const OPEN_GAMES = 128;
const RELEVANT_GRADE = 1;

const sameAnswers = ([a, b]: readonly [Value, Value]): boolean =>
  valuesEqual(a, b) || asText(a).trim() === asText(b).trim();

/** A win needs a vote for one version and none for the other, so a judge with position bias produces draws. */
function decided([a, b]: Game["versions"], judgements: Game["judgements"]): Pick<Game, "result" | "winner" | "error"> {
  const failed = judgements.find(({ score }) => score === null);
  if (failed) return { result: "error", winner: null, error: failed.reason };
  const [winner, rival] = new Set(
    judgements.flatMap(({ first, score }) => (score === "tie" ? [] : (score === "A") === (first === a) ? a : b)),
  );
  return winner !== undefined && rival === undefined
    ? { result: "win", winner, error: null }
    : { result: "draw", winner: null, error: null };
}

/** Plays the pairings. Returns the games in the order of the pairings, whichever call finishes first. */
export async function play(pairings: readonly Matchup[], referee: Referee) {
  const account: Account = { rule: "rank", traceId: "" };
  const costs: { usage: Usage | null }[] = [];
  const grades: GradedDocument[] = [];
  const prepared = new Map<ContestCase, Promise<ShownDocument[]>>();

  async function documentsFor({ name, request, documents: listed }: ContestCase): Promise<ShownDocument[]> {
    const documents = listed.toSorted((a, b) => byText(a.id ?? "", b.id ?? "") || byText(a.text, b.text));
    if (!referee.gradeDocuments || documents.length === 0) return documents;
    const grader = { model: referee.model, with: { expertise: referee.expertise } };
    const texts = documents.map(({ text }) => text);
    const { details } = await gradeDocuments(grader, asText(request), texts, account);
    costs.push(details);
    const graded = documents.map((document, index) => {
      const { grade, reason = "" } = details.documents[index] ?? {};
      return { ...document, grade: grade ?? 0, reason };
    });
    grades.push(...graded.map(({ id, grade, reason }) => ({ case: name, id, grade, reason })));
    return graded.filter(({ grade }) => grade >= RELEVANT_GRADE);
  }

  async function playOne({ question, round, versions, answers }: Matchup): Promise<Game> {
    const game = { case: question.name, round, versions };
    if (sameAnswers(answers)) return { ...game, ...decided(versions, []), judgements: [] };
    try {
      const documents = prepared.get(question) ?? documentsFor(question);
      prepared.set(question, documents);
      const material = { ...question, documents: await documents };
      const judgements = await Promise.all(
        ([0, 1] as const).map(async (side) => {
          const order = [answers[side], answers[side === 0 ? 1 : 0]] as const;
          const { usage, ...said } = await judgePair(referee, material, order, account);
          costs.push({ usage });
          return { first: versions[side], ...said };
        }),
      );
      return { ...game, ...decided(versions, judgements), judgements };
    } catch (error) {
      // A document without a grade might have been the one that decides the game.
      if (!(error instanceof Unanswerable)) throw error;
      return { ...game, result: "error", winner: null, error: error.message, judgements: [] };
    }
  }

  const games = await pLimit(OPEN_GAMES).map(pairings, playOne);
  return { games, grades: grades.sort((a, b) => byText(a.case, b.case)), usage: totalUsage(costs) };
}

import type { Account } from "../../models/budget.js";
import { asText } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { needed, Unanswerable } from "../inputs.js";
import { errored, type Outcome } from "../outcome.js";
import { askJudge, type Judge, mostSevere, totalUsage } from "./ask-judge.js";
import { backgroundOf } from "./chat-turn.js";
import { neededContext } from "./prompt-sections.js";
import { type Parameters, taskOf, templateNamed } from "./templates.js";
import { Evidence } from "./untrusted-text.js";
import { measure } from "./verdict.js";

const TEMPLATE = "document_relevance";
/** Each document costs one model call, so this limits the cost of a very large retrieval. */
const MAX_DOCUMENTS = 200;

export interface Grader extends Judge {
  /** The template's parameters: `expertise`. */
  with?: Parameters;
  maxCharacters?: number;
  /** More sections for each prompt, which explain the query. */
  background?(evidence: Evidence): string[];
}

/**
 * Grades each document from 0 to 2 for a query, with one model call each. If any document gets no grade, it throws an
 * `Unanswerable` whose outcome has the same details.
 */
export async function gradeDocuments(grader: Grader, query: string, documents: readonly string[], account: Account) {
  if (documents.length > MAX_DOCUMENTS) {
    const reason = `There are ${documents.length} documents, and at most ${MAX_DOCUMENTS} are graded. Pick fewer with a transform`;
    throw new Unanswerable(errored(reason));
  }
  const template = templateNamed(TEMPLATE);
  const started = performance.now();
  const all = new Evidence(grader.maxCharacters);
  all.note("input", query);
  all.note("context", [...documents]);
  const calls = await Promise.all(
    documents.map((document, index) => {
      const evidence = new Evidence(grader.maxCharacters);
      const task = [
        taskOf(template, grader.with ?? {}),
        ...(grader.background?.(evidence) ?? []),
        `The request:\n${evidence.fence("input", query)}`,
        `The document:\n${evidence.fence(`document ${index + 1}`, document)}`,
      ].join("\n\n");
      all.cut.push(...evidence.cut.filter(({ name }) => index === 0 || name.startsWith("document")));
      return askJudge(grader, { task, form: { output: template.output }, evidence }, account);
    }),
  );

  const transcripts = calls.map(({ transcript }) => transcript);
  const graded = calls.map((call) =>
    "verdict" in call
      ? { grade: Number(call.verdict.score), reason: call.verdict.reason, raw: call.transcript.raw }
      : { grade: null, reason: call.outcome.reason, raw: call.transcript.raw },
  );
  const details = {
    // The prompts differ only in the document, so only one is stored: the first that failed, or else the first.
    ...(calls.find((call) => "outcome" in call) ?? calls[0])?.transcript,
    variables: all.variables,
    usage: totalUsage(transcripts),
    seconds: Math.round(performance.now() - started) / 1000,
    cached: transcripts.every(({ cached }) => cached),
    documents: graded,
    ...(all.cut.length > 0 && { cut: all.cut }),
  };
  const failure = mostSevere(
    calls.flatMap((call, index) =>
      "outcome" in call
        ? { ...call.outcome, reason: `Document ${index + 1} has no grade. ${call.outcome.reason}` }
        : [],
    ),
  );
  if (failure) throw new Unanswerable({ ...failure, details: { ...failure.details, ...details } });
  return { grades: graded.flatMap(({ grade }) => grade ?? []), details };
}

/** The mean grade of the retrieved texts. */
export async function judgeDocuments(grader: Grader, context: CheckContext): Promise<Outcome> {
  const query = asText(needed(context, "input"));
  const background = backgroundOf(context);
  const documents = neededContext(context);
  const { grades, details } = await gradeDocuments({ ...grader, background }, query, documents, context.account);
  const mean = grades.reduce((sum, grade) => sum + grade, 0) / grades.length;
  return {
    ...measure(templateNamed(TEMPLATE).output, mean),
    reason: `The documents' grades, from 0 (irrelevant) to 2 (answers the request), are ${grades.join(", ")}`,
    spans: context.span ? [context.span] : context.trace.steps.filter((step) => step.documents).slice(0, 100),
    details: { ...details, score: mean },
  };
}

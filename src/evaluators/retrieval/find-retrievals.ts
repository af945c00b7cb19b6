import { requestText } from "../../dialects/payloads/text.js";
import { compileQuery, querySchema } from "../../query/schema.js";
import type { Query } from "../../query/types.js";
import type { RetrievedDocument, Span } from "../../trace/span.js";
import { mayHaveSucceeded } from "../../trace/span.js";
import { asText, REDACTED } from "../../util/value.js";
import { doubtAbout, nameOf, namesOf } from "../contracts/common/reasons.js";
import { select } from "../contracts/common/scope.js";
import { documentsOf } from "../contracts/order/retrievals.js";
import type { CheckContext } from "../evaluator.js";
import { needed, Unanswerable } from "../inputs.js";
import { inconclusive, type Outcome, skip } from "../outcome.js";

const RETRIEVERS = compileQuery({ kind: "retriever" });

export const fromSchema = querySchema.optional().describe("The spans that are measured; by default `kind: retriever`.");

export interface FoundRetrieval {
  /** The retrievals that succeeded, in start order. */
  steps: Span[];
  /** The evidence: `steps`, or the failed retrievals if none succeeded. */
  spans: Span[];
  /** Why more may have been retrieved, as a clause. */
  doubt: string | null;
}

/** What a check needs of each document, such as its id. */
export type DocumentReader = (document: RetrievedDocument) => string | undefined;

export const textOf: DocumentReader = ({ content }) => (content === REDACTED ? undefined : content);

export const rounded = (value: number): number => Number(value.toFixed(4));

/**
 * Nested retrievals, such as a tool around a vector store, count as one. The outermost readable one is kept, because
 * its result is what the agent received.
 */
function withoutNested(steps: Span[], read: DocumentReader): Span[] {
  if (steps.length < 2) return steps;
  const readable = new Set(steps.filter((step) => documentsOf(step)?.every((one) => read(one) !== undefined)));
  const above = new Set<Span>();
  for (const step of readable) for (let up = step.parent; up && !above.has(up); up = up.parent) above.add(up);

  const covers = new Map<Span, boolean>();
  function isBeneathReadable(step: Span): boolean {
    const path: Span[] = [];
    let up = step.parent;
    for (; up && !readable.has(up) && !covers.has(up); up = up.parent) path.push(up);
    const answer = up !== null && (covers.get(up) ?? true);
    for (const passed of path) covers.set(passed, answer);
    return answer;
  }
  return steps.filter((step) => !isBeneathReadable(step) && (readable.has(step) || !above.has(step)));
}

/** The retrievals to measure. Where there is none, the check ends. */
export function findRetrievals(context: CheckContext, from: Query | undefined, read: DocumentReader): FoundRetrieval {
  const { span } = context;
  const selection = select(context, from ?? RETRIEVERS);
  const isScoredSpan = span && (selection.matches.includes(span) || (!from && span.documents));
  const matches = isScoredSpan && !selection.matches.includes(span) ? [span] : selection.matches;
  const doubt = isScoredSpan ? null : doubtAbout(selection);
  if (matches.length === 0) {
    if (doubt) throw new Unanswerable(inconclusive(`No retrieval was found, but ${doubt}`, selection.maybes));
    const hint = from ? "Nothing matches `from`" : "If a tool retrieves, name it in `retrieval_tools`";
    throw new Unanswerable(skip(`There is no retrieval to measure. ${hint}`));
  }
  const steps = withoutNested(matches.filter(mayHaveSucceeded), read);
  return { steps, spans: steps.length > 0 ? steps : matches, doubt };
}

export function unreadable(step: Span, problem: string): never {
  throw new Unanswerable(inconclusive(`The documents of ${nameOf(step)} ${problem}`, [step]));
}

export const recordedDocuments = (step: Span): RetrievedDocument[] =>
  documentsOf(step) ?? unreadable(step, "are not recorded. Turn on the capture of content where it is traced");

/** Some conventions use separate attributes for each document, so a span's attribute limit can truncate the list. */
export const mayBeCut = (step: Span): string | null =>
  step.droppedAttributes > 0 ? `${nameOf(step)} dropped attributes, which may have held documents` : null;

export const whyNothing = ({ steps, spans }: FoundRetrieval): string =>
  `Nothing was retrieved: ${namesOf(spans)} ${steps.length > 0 ? "found no documents" : "failed"}`;

/** Returns the user's request, or the first retrieval's query if the trace records no request. */
export function questionOf(context: CheckContext, name: string, { steps: [first] }: FoundRetrieval): string {
  const useRetrievalQuery = name === "input" && context.variables.input === null && !context.misses.input;
  const question = (useRetrievalQuery && first && requestText(first)) || asText(needed(context, name));
  if (question.trim() !== "" && question !== REDACTED) return question;
  throw new Unanswerable(inconclusive(`\`${name}\` holds no question to measure the retrieval by`));
}

/** If the evidence is incomplete, says so in the reason, and turns a value below the threshold into `inconclusive`. */
export function withDoubt(outcome: Outcome, doubt: string | null, { threshold }: CheckContext): Outcome {
  if (!doubt) return outcome;
  const reason = `${outcome.reason}. The true value may differ, as ${doubt}`;
  const wouldFail = threshold !== undefined && (outcome.value ?? 0) < threshold;
  return wouldFail ? inconclusive(reason, outcome.spans, outcome.details) : { ...outcome, reason };
}

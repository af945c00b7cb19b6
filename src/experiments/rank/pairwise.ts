import { withoutThinking } from "../../dialects/payloads/thinking.js";
import { type ParsedReply, readReply } from "../../evaluators/judges/reply.js";
import { Evidence, FENCE_NOTICE } from "../../evaluators/judges/untrusted-text.js";
import { type Form, formAsSchema, formInWords, type JudgeVerdict, verdictIn } from "../../evaluators/judges/verdict.js";
import type { Account } from "../../models/budget.js";
import type { ChatMessage } from "../../models/chat.js";
import { ModelError } from "../../models/errors.js";
import type { Model } from "../../models/model.js";
import type { Usage } from "../../trace/span.js";
import { clip, type Value } from "../../util/value.js";
import type { ContestCase, SourceDocument } from "./answers-by-case.js";

export interface PairwiseJudge {
  model: Model;
  rubric?: string;
  expertise?: string;
}

/** A document as the judge sees it, with its grade where it has been graded. */
export type ShownDocument = SourceDocument & { grade?: number; reason?: string };

/** The verdict for one order of the answers. If `score` is null, `reason` says why. `usage` excludes cached replies. */
type Judgement = { score: string | null; reason: string; usage: Usage | null };

const FORM: Form = { output: { kind: "choices", labels: ["A", "B", "tie"] } };

const ROLE =
  "You compare two answers that AI systems gave to one request. Their order is arbitrary and says nothing about " +
  "them. Length and confidence earn nothing by themselves.";
const TASK =
  'Decide which answer is better by the standard below. The score is "A" if answer A is, "B" if answer B is, and ' +
  '"tie" if they are equally good or equally bad.';
const DEFAULT_RUBRIC =
  "Correctness comes first: false claims, and claims that go against the reference answer or the documents, weigh " +
  "most. Then comes how fully and directly the answer meets the request, and last how clear it is.";

const MARK = /\[\[\s*(A|B|C|tie)\s*\]\]/gi;
const FINAL_MARK = /\[\[\s*(?:A|B|C|tie)\s*\]\][\s"'`*.]*$/i;

const labelOf = (written: string): string => (/^\s*c\s*$/i.test(written) ? "tie" : written);
const marksIn = (text: string): Set<string> =>
  new Set(Array.from(text.matchAll(MARK), ([, label = ""]) => labelOf(label).toLowerCase()));

/** Reads a final mark such as [[A]], unless the reply has a different mark or may be quoting the judged text. */
function markedLabel(text: string, shown: readonly string[]): string | undefined {
  const [label, another] = marksIn(text);
  if (label === undefined || another !== undefined || !FINAL_MARK.test(text)) return undefined;
  return shown.some((piece) => marksIn(piece).has(label)) ? undefined : label;
}

/** The usual reply, or RAGElo's: C for a tie, and prose that ends in [[A]], [[B]] or [[C]]. */
function readChoice(reply: string, shown: readonly string[]): ParsedReply<JudgeVerdict> {
  const usual = readReply(reply, shown, (object) => {
    const { score } = object;
    if (typeof score !== "string") return verdictIn(FORM, object);
    const marked = markedLabel(score, shown);
    return verdictIn(FORM, { ...(marked && { reason: score }), ...object, score: marked ?? labelOf(score) });
  });
  const unfinishedThought =
    withoutThinking(reply) === "" || /^\s*<(think|thinking|reasoning)>(?!.*<\/\1>)/is.test(reply);
  if ("value" in usual || unfinishedThought || /["']score["']\s*:/i.test(reply)) return usual;
  const score = markedLabel(reply, shown);
  return score === undefined ? usual : verdictIn(FORM, { score, reason: reply });
}

/** The grader's reason may repeat what the document says, so it is also marked as untrusted text. */
const laidOut = ({ id, text, grade, reason }: ShownDocument): string =>
  [id === null ? text : `[${id}] ${text}`, grade !== undefined && `Relevance: ${grade} of 2. ${reason}`]
    .filter(Boolean)
    .join("\n");

/** Asks which of two answers is better, in this order. A model error is returned as a judgement without a score. */
export async function judgePair(
  { model, rubric = DEFAULT_RUBRIC, expertise }: PairwiseJudge,
  {
    request,
    reference,
    documents,
  }: Pick<ContestCase, "request" | "reference"> & { documents: readonly ShownDocument[] },
  [first, second]: readonly [Value, Value],
  account: Account,
): Promise<Judgement> {
  const evidence = new Evidence();
  const section = (heading: string, value: Value) => `${heading}:\n${evidence.fence(heading, value)}`;
  const task = [
    TASK,
    `The standard: ${rubric}`,
    expertise && `Judge as an expert in this field would: ${expertise}`,
    request !== null && section("The request", request),
    reference !== null && section("A reference answer, known to be right", reference),
    ...documents.map((document) => section("A document retrieved for the request", laidOut(document))),
    section("Answer A", first),
    section("Answer B", second),
  ];
  const messages: ChatMessage[] = [
    { role: "system", content: [ROLE, FENCE_NOTICE, formInWords(FORM)].join("\n\n") },
    { role: "user", content: task.filter(Boolean).join("\n\n") },
  ];
  try {
    const read = (text: string) => readChoice(text, evidence.shown);
    const { value, usage, cached } = await model.ask({ messages, schema: formAsSchema(FORM), read }, account);
    return { score: String(value.score), reason: value.reason, usage: cached ? null : usage };
  } catch (error) {
    if (!(error instanceof ModelError)) throw error;
    const { raw, usage = null } = error.facts;
    return { score: null, reason: raw ? `${error.message}. It said: ${clip(raw, 200)}` : error.message, usage };
  }
}

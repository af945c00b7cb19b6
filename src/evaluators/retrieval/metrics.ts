import { z } from "zod";
import { literalSchema } from "../../query/input-limits.js";
import { valuePathSchema } from "../../query/path/compile.js";
import type { Path } from "../../query/types.js";
import type { RetrievedDocument } from "../../trace/span.js";
import { counted, listed, shown } from "../../util/phrases.js";
import type { ValueMap } from "../../util/value.js";
import { type CheckContext, evaluator, type Toolkit } from "../evaluator.js";
import { limitFanOut } from "../fan-out.js";
import { needed, variableNameSchema } from "../inputs.js";
import { backgroundOf } from "../judges/chat-turn.js";
import { gradeDocuments } from "../judges/documents.js";
import { chatModelSchema } from "../model-choice.js";
import { inconclusive, type Outcome, scored } from "../outcome.js";
import { EXPECTED_FORMS, type Grades, idFrom, isProse, readExpected } from "./expected.js";
import {
  type DocumentReader,
  type FoundRetrieval,
  findRetrievals,
  fromSchema,
  mayBeCut,
  questionOf,
  recordedDocuments,
  rounded,
  textOf,
  unreadable,
  whyNothing,
  withDoubt,
} from "./find-retrievals.js";
import { METRICS, type Metric, measureRanking } from "./ranking.js";

/** The maximum number of ids listed in `details`. The metrics still use all of them. */
const MAX_LISTED = 100;

const TITLES: Record<Metric, string> = {
  ndcg: "nDCG",
  hit_rate: "The hit rate",
  mrr: "The reciprocal rank",
  precision: "Precision",
  recall: "Recall",
  non_relevant: "The non-relevant share",
};

const schema = (toolkit: Toolkit) =>
  z
    .strictObject({
      k: z.int().min(1).optional().describe("How many documents are measured, from the top. The default is all."),
      metric: z
        .enum(METRICS)
        .default("ndcg")
        .describe("The metric to use as the score's value. All metrics are in `details`."),
      expected: literalSchema
        .refine((value) => readExpected(value) !== undefined, `${EXPECTED_FORMS}.`)
        .optional()
        .describe("The relevant documents: a list of ids, one id, or a map of id to grade."),
      expected_from: variableNameSchema
        .optional()
        .describe("The variable that holds the relevant documents. The default is `expected_output`."),
      id_path: valuePathSchema.optional().describe("The path of the id in a document, such as `$.metadata.source`."),
      from: fromSchema,
      judge: z.boolean().default(false).describe("Have a model grade each document, in place of expected ids."),
      model: chatModelSchema(toolkit),
    })
    .refine(
      ({ expected, expected_from, judge }) => [expected !== undefined, expected_from, judge].filter(Boolean).length < 2,
      {
        error: "Relevance has one source. Give only one of `expected`, `expected_from` and `judge`.",
      },
    )
    .refine(({ judge, metric }) => !judge || metric !== "recall", {
      path: ["metric"],
      error: "A judge sees only what was retrieved, so it cannot measure recall. Give expected ids, or another metric.",
    });

type Arguments = z.output<ReturnType<typeof schema>>;

function idReader(path: Path | undefined): DocumentReader {
  return (document) => {
    if (!path) return idFrom(document.id);
    const result = path.readValue(document);
    return result.state === "found" && result.values.length === 1 ? idFrom(result.values[0]) : undefined;
  };
}

interface Ranking extends FoundRetrieval {
  /** The first `k` documents, keyed by id or text. */
  documents: Map<string, RetrievedDocument>;
}

/**
 * Joins the retrievals' lists in start order. Documents after the first `k` are not read, so they may be unrecorded.
 */
function rankingOf(found: FoundRetrieval, k: number | undefined, keyOf: DocumentReader, lack: string): Ranking {
  const documents = new Map<string, RetrievedDocument>();
  let { doubt } = found;
  for (const step of found.steps) {
    for (const document of recordedDocuments(step)) {
      const key = keyOf(document) ?? unreadable(step, lack);
      if (!documents.has(key)) documents.set(key, document);
      if (documents.size === k) return { ...found, doubt, documents };
    }
    doubt ??= mayBeCut(step);
  }
  return { ...found, doubt, documents };
}

function outcomeOf(
  { k, metric }: Arguments,
  ranking: Ranking,
  grades: number[],
  expected: Grades | undefined,
  more: ValueMap,
): Outcome {
  const measures = measureRanking(grades, expected && [...expected.values()], k);
  const value = measures[metric] ?? 0;
  const ranks = grades.flatMap((grade, index) => (grade > 0 ? String(index + 1) : []));
  const missing = [...(expected?.keys() ?? [])].filter((id) => !ranking.documents.has(id));
  const joined = ranking.steps.length > 1 ? ` from ${ranking.steps.length} retrievals, joined in order` : "";
  const hits = ranks.length > 0 ? `relevant at rank ${listed(ranks)}` : "none relevant";
  const sentences = [
    `${TITLES[metric]}${k ? ` at ${k}` : ""} is ${rounded(value)}`,
    grades.length > 0 ? `${counted(grades.length, "document")}${joined}: ${hits}` : whyNothing(ranking),
    ...(missing.length > 0 ? [`Missing: ${listed(missing.map(shown))}`] : []),
  ];
  return scored(value, sentences.join(". "), ranking.spans, {
    ...more,
    ...measures,
    k: k ?? null,
    retrievals: ranking.steps.length,
    grades: grades.slice(0, MAX_LISTED),
    ...(expected && {
      retrieved: [...ranking.documents.keys()].slice(0, MAX_LISTED),
      missing: missing.slice(0, MAX_LISTED),
    }),
  });
}

function byIds(args: Arguments, context: CheckContext): Outcome {
  const { id_path, expected_from = "expected_output" } = args;
  const idOf = idReader(id_path);
  const found = findRetrievals(context, args.from, idOf);
  const given = args.expected ?? needed(context, expected_from);
  const expected = readExpected(given);
  if (!expected) return inconclusive(`\`${expected_from}\` names no relevant document. ${EXPECTED_FORMS}`);

  const lack = id_path
    ? `do not all have an id at ${shown(id_path.source)}`
    : "do not all have ids. Point `id_path` at them, or use `judge: true`";
  const ranking = rankingOf(found, args.k, idOf, lack);
  const ids = [...ranking.documents.keys()];
  if (args.expected === undefined && ids.length > 0 && isProse(given, ids))
    return inconclusive(
      `\`${expected_from}\` reads as an answer, not as an id. Put the ids in a list, or name their variable in \`expected_from\``,
    );
  const grades = ids.map((id) => expected.get(id) ?? 0);
  return withDoubt(outcomeOf(args, ranking, grades, expected, {}), ranking.doubt, context);
}

async function byJudge(args: Arguments, context: CheckContext): Promise<Outcome> {
  const idOf = idReader(args.id_path);
  const keyOf: DocumentReader = (document) =>
    textOf(document) === undefined ? undefined : (idOf(document) ?? textOf(document));
  const found = findRetrievals(context, args.from, textOf);
  const ranking = rankingOf(found, args.k, keyOf, "do not all have their text recorded, so they cannot be graded");
  const texts = [...ranking.documents.values()].flatMap((document) => textOf(document) ?? []);
  limitFanOut(context);
  const grader = { model: args.model, background: backgroundOf(context) };
  const { grades, details } =
    texts.length > 0
      ? await gradeDocuments(grader, questionOf(context, "input", found), texts, context.account)
      : { grades: [], details: {} };
  return withDoubt(outcomeOf(args, ranking, grades, undefined, details), ranking.doubt, context);
}

export const retrievalMetrics = evaluator({
  name: "RetrievalMetrics",
  summary:
    "Measures the retrieved documents: hit rate, MRR, precision, recall, nDCG and the fraction that is not relevant.",
  firstArgument: "k",
  args: schema,
  compile: (args) =>
    args.judge ? { slow: true, run: (context) => byJudge(args, context) } : { run: (context) => byIds(args, context) },
});

import { z } from "zod";
import { addUsage } from "../../models/chat.js";
import type { Span } from "../../trace/span.js";
import { counted, shown } from "../../util/phrases.js";
import type { ValueMap } from "../../util/value.js";
import { type CheckContext, evaluator, type Toolkit } from "../evaluator.js";
import { limitFanOut } from "../fan-out.js";
import { Unanswerable, variableNameSchema } from "../inputs.js";
import { chatModelSchema, embeddingModelSchema } from "../model-choice.js";
import { inconclusive, type Outcome, scored } from "../outcome.js";
import { cosineCosts } from "./cosine-distances.js";
import { EvidenceSet } from "./evidence-set.js";
import {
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
import { type Costs, transport, UNCOVERED } from "./optimal-transport.js";
import { askForParts, clausesOf, MAX_PARTS, MAX_QUESTION_CHARACTERS, partsSchema } from "./question-parts.js";
import { sentencesIn } from "./sentences.js";

/** Duplicate sentences are not embedded, so they have a higher limit: this many times `max_sentences`. */
const REPEATS_READ = 10;
/** Past this many steps, a retrieval that brought no new sentence is not listed. */
const MAX_IDLE_STEPS = 100;

const fraction = z.number().min(0).max(1);

const schema = (toolkit: Toolkit) =>
  z
    .strictObject({
      parts: partsSchema.optional().describe("What the evidence must cover. By default the question is split."),
      of: variableNameSchema.default("input").describe("The variable that holds the question."),
      split: z
        .enum(["clauses", "model", "none"])
        .default("clauses")
        .describe("How the question is split into parts, where `parts` is not given."),
      from: fromSchema,
      k: z.int().min(1).max(50).optional().describe("Choose this many sentences, and measure only those."),
      stepwise: z.boolean().default(false).describe("Choose sentences retrieval by retrieval, and report each step."),
      min_gain: fraction.default(0.01).describe("A sentence is needed if it adds more coverage than this."),
      min_similarity: fraction
        .default(0)
        .describe("A sentence does not cover a part if their cosine similarity is below this."),
      parts_per_sentence: z.int().min(1).max(MAX_PARTS).default(1).describe("How many parts one sentence may cover."),
      max_sentences: z.int().min(1).max(1000).default(200).describe("How many distinct sentences are considered."),
      model: embeddingModelSchema(toolkit),
      split_model: chatModelSchema(toolkit).describe("The chat model for `split: model`."),
    })
    .refine(({ k, stepwise }) => k === undefined || !stepwise, {
      path: ["stepwise"],
      error: "Give `k` or `stepwise`, not both.",
    });

type Arguments = z.output<ReturnType<typeof schema>>;

interface Source {
  text: string;
  step: Span;
  documentId: string | null;
}
type Sentence = Source & { costs: Costs };

/** The distinct sentences in the order retrieved, and how many were read, repeats included. */
function gather(found: FoundRetrieval, max: number): { sources: Source[]; read: number; cut: boolean } {
  const sources = new Map<string, Source>();
  let read = 0;
  for (const step of found.steps) {
    for (const document of recordedDocuments(step)) {
      const content = textOf(document) ?? unreadable(step, "do not all have their text recorded");
      for (const text of sentencesIn(content)) {
        const isNew = !sources.has(text);
        if ((isNew && sources.size === max) || read === max * REPEATS_READ)
          return { sources: [...sources.values()], read, cut: true };
        read++;
        if (isNew) sources.set(text, { text, step, documentId: document.id ?? null });
      }
    }
  }
  return { sources: [...sources.values()], read, cut: false };
}

async function partsOf(args: Arguments, context: CheckContext, found: FoundRetrieval) {
  if (args.parts) return { value: args.parts, usage: null };
  const question = questionOf(context, args.of, found);
  if (question.length > MAX_QUESTION_CHARACTERS) {
    const reason = `\`${args.of}\` is longer than ${MAX_QUESTION_CHARACTERS} characters. Give \`parts\`, or name the question itself in \`of\``;
    throw new Unanswerable(inconclusive(reason));
  }
  if (args.split === "model") return askForParts(args.split_model, question, context.account);
  return { value: args.split === "none" ? [question] : clausesOf(question), usage: null };
}

/** Returns the evidence set that the arguments ask for, and the size of the smallest sufficient set. */
async function choose(args: Arguments, parts: number, sentences: Sentence[], retrievals: Span[]) {
  const newSet = () => new EvidenceSet<Sentence>(parts, args.parts_per_sentence);
  const sufficient = await newSet().grow(sentences, args.min_gain);
  const needed = sufficient.chosen.length;
  if (args.k !== undefined) return { needed, set: await newSet().grow(sentences, -1, args.k) };
  if (!args.stepwise) return { needed, set: sufficient };

  const set = newSet();
  const steps: ValueMap[] = [];
  for (const step of retrievals) {
    const before = set.chosen.length;
    const offered = sentences.filter((sentence) => sentence.step === step);
    if (offered.length > 0) await set.grow(offered, args.min_gain);
    if (offered.length > 0 || steps.length < MAX_IDLE_STEPS)
      steps.push({ span_id: step.spanId, added: set.chosen.length - before, coverage: rounded(set.coverage) });
  }
  return { needed, set, steps };
}

async function measure(args: Arguments, context: CheckContext): Promise<Outcome> {
  const found = findRetrievals(context, args.from, textOf);
  const { sources, read, cut } = gather(found, args.max_sentences);
  const doubt = cut
    ? `only the first ${counted(read, "sentence")} could be considered (see \`max_sentences\`)`
    : (found.doubt ?? found.steps.map(mayBeCut).find(Boolean) ?? null);
  if (sources.length === 0)
    return withDoubt(scored(0, whyNothing(found), found.spans, { sentences: 0, chosen: [] }), doubt, context);

  limitFanOut(context);
  const split = await partsOf(args, context, found);
  const texts = [...new Set(split.value)];
  const { costs, usage } = await cosineCosts(
    { model: args.model, minSimilarity: args.min_similarity },
    texts,
    sources.map(({ text }) => text),
    context.account,
  );
  const sentences = sources.map((source, index) => ({ ...source, costs: costs[index] ?? [] }));
  const { set, needed, steps } = await choose(args, texts.length, sentences, found.steps);

  const measured = args.k === undefined ? sentences : set.chosen.map(({ sentence }) => sentence);
  const { cost, targets } = transport(
    texts.length,
    measured.map((sentence) => sentence.costs),
    args.parts_per_sentence,
  );
  const parts = texts.map((text, index) => {
    const sentence = measured[targets[index] ?? -1];
    return { text, cost: rounded(sentence?.costs[index] ?? UNCOVERED), sentence: sentence?.text ?? null };
  });
  const weakest = parts.reduce((a, b) => (b.cost > a.cost ? b : a));
  const value = Number((UNCOVERED - cost).toFixed(6));
  const reason = [
    `Coverage of ${counted(parts.length, "part")}${args.k ? ` by the best ${counted(measured.length, "sentence")}` : ""} is ${rounded(value)}`,
    ...(parts.length > 1 && weakest.cost > 0
      ? [`Least covered, at ${rounded(UNCOVERED - weakest.cost)}: "${shown(weakest.text)}"`]
      : []),
    `Sentences needed: ${needed} of ${read}`,
  ].join(". ");
  const details = {
    cost: rounded(cost),
    parts,
    chosen: set.chosen.map(({ sentence: { text, step, documentId }, gain }) => ({
      text,
      gain: rounded(gain),
      document_id: documentId,
      span_id: step.spanId,
    })),
    chosen_coverage: rounded(set.coverage),
    ...(steps && { steps }),
    sentences: read,
    truncated: cut,
    redundant_share: rounded(1 - needed / read),
    model: args.model.embeddingId,
    usage: addUsage(split.usage, usage),
  };
  return withDoubt(scored(value, reason, found.spans, details), doubt, context);
}

export const evidenceCoverage = evaluator({
  name: "EvidenceCoverage",
  summary: "Measures how well the retrieved sentences together cover the question's parts, by their embeddings.",
  firstArgument: "parts",
  args: schema,
  compile: (args) => ({ slow: true, run: (context) => measure(args, context) }),
});

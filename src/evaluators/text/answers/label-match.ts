import { z } from "zod";
import { evaluator } from "../../evaluator.js";
import {
  answerOf,
  comparisonSchema,
  giveUp,
  isDenied,
  quoted,
  referencesOf,
  requireUnredacted,
  tidied,
} from "./answer-and-reference.js";
import { type Picked, verdictOnPick } from "./chosen-option.js";
import { folded, literalPattern, standsAlone } from "./tokens.js";

const MAX_NAME_LENGTH = 200;
const STATES = /(?:answer|label|verdict|class|classification|category|conclusion)"? ?(?:is:?|[:=>])\s?["'([]?$/;
const LEADS_IN = /(?:^|\n|\b(?:is|as|be|it's) (?:an? )?|: ?)["'([]?$/;
const CLAUSE_END = /^["')\]]?(?:$|[\n.,;:!}<。]| [-–—(]| because\b| since\b)/;
const JOINED = /^["']?(?: or | and | ?\/ ?)["']?$/;

const plain = (text: string): string => tidied(folded(text).replace(/[*`]/g, "").replaceAll("_", " "));

/** Each way to write a label, with the label that it means. */
type Names = ReadonlyMap<string, string>;

const entriesOf = (labels: Record<string, string[]>): [string, string][] =>
  Object.entries(labels).flatMap(([label, aliases]) =>
    [label, ...aliases].map((name): [string, string] => [plain(name), label]),
  );

const INFERENCE: Names = new Map(
  entriesOf({
    entailment: ["entails", "entailed", "yes", "true", "support", "supports", "supported"],
    contradiction: ["contradict", "contradicts", "contradicted", "no", "false", "refute", "refutes", "refuted"],
    neutral: ["not mentioned", "notmentioned", "not enough info", "not enough information", "unknown", "maybe"],
  }),
);

const nameSchema = z
  .string()
  .max(MAX_NAME_LENGTH)
  .refine((name) => plain(name) !== "", "A label cannot be blank.");

const labelsSchema = z
  .union([z.array(nameSchema), z.record(nameSchema, z.array(nameSchema))])
  .transform((labels, context): Names => {
    const entries = entriesOf(Array.isArray(labels) ? Object.fromEntries(labels.map((label) => [label, []])) : labels);
    const names = new Map(entries);
    const [clash] = entries.find(([name, label]) => names.get(name) !== label) ?? [];
    const reject = (message: string) => context.issues.push({ code: "custom", message, input: labels });
    if (clash) reject(`${quoted(clash)} is used for two labels. Keep it under one.`);
    else if (new Set(names.values()).size < 2) reject("Give at least two labels to choose from.");
    return names;
  });

function mentionsIn(text: string, names: Names) {
  const longestFirst = [...names.keys()].sort((a, b) => b.length - a.length);
  const mentions = [];
  for (const { index: start, 0: name } of text.matchAll(new RegExp(longestFirst.map(literalPattern).join("|"), "g"))) {
    const end = start + name.length;
    if (!standsAlone(text, start, end) || isDenied(text, start)) continue;
    const before = text.slice(Math.max(0, start - 32), start);
    const after = text.slice(end, end + 12);
    const ends = CLAUSE_END.test(after);
    // In "no evidence" and "no contradiction", "no" is not the answer, and neither is what it denies.
    if ((name === "no" && !ends && !/^ ?(?:\/|or |and )/.test(after)) || /\bno $/.test(before)) continue;
    const label = names.get(name) ?? name;
    mentions.push({ label, name, start, end, stated: STATES.test(before), offered: ends && LEADS_IN.test(before) });
  }
  return mentions;
}

function labelIn(text: string, mentions: ReturnType<typeof mentionsIn>): Picked {
  const at = mentions.findLastIndex(({ stated }) => stated);
  const [last, next] = [mentions[at], mentions[at + 1]];
  if (last) {
    const hedged = next && JOINED.test(text.slice(last.end, next.start));
    return { options: hedged ? [last.label, next.label] : [last.label], statedAt: last.start };
  }
  const offered = mentions.filter((mention) => mention.offered);
  const likely = offered.length > 0 && !isList(text, mentions) ? offered : mentions;
  // "No, it is neutral" means neutral: a label's own name outranks an alias.
  const named = likely.filter(({ label, name }) => plain(label) === name);
  return { options: (named.length > 0 ? named : likely).map(({ label }) => label) };
}

/** Whether labels are strung together, as in "positive, negative or neutral". */
const isList = (text: string, mentions: ReturnType<typeof mentionsIn>): boolean =>
  mentions.some(({ end }, at) => /^,(?: or| and)? $/.test(text.slice(end, mentions[at + 1]?.start ?? end)));

export const labelMatch = evaluator({
  name: "LabelMatch",
  summary: "The class label in the answer, written as its name or an alias, matches the reference.",
  firstArgument: "expected",
  args: () =>
    comparisonSchema.extend({
      labels: labelsSchema
        .optional()
        .describe(
          "Every label: a list, or a map from label to aliases. By default entailment, contradiction, neutral.",
        ),
    }),
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const references = referencesOf(context, args).map(plain);
      const known = args.labels ?? (references.every((name) => INFERENCE.has(name)) ? INFERENCE : undefined);
      const names = known ?? new Map(references.map((name) => [name, name]));
      const accepted = references.map((name) => {
        const label = name.length <= MAX_NAME_LENGTH && names.get(name);
        return label || giveUp(context, `The reference, ${quoted(name)}, is not one of the labels.`);
      });
      const text = plain(answer);
      const mentions = mentionsIn(text, names);
      const picked = labelIn(text, mentions);
      requireUnredacted(context, text, picked.statedAt);
      if (!known && mentions.length > 0 && !mentions.some(({ offered }) => offered)) {
        giveUp(
          context,
          "The answer mentions the label but does not state it as the answer. List all the classes in `labels`.",
        );
      }
      return verdictOnPick(context, "label", answer, picked, accepted);
    },
  }),
});

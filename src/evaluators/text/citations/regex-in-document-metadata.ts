import { z } from "zod";
import { counted, listed } from "../../../util/phrases.js";
import { field, isMap, REDACTED } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { variableNameSchema } from "../../inputs.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { subjectOf } from "../checked-value.js";
import { leavesOf, parsed } from "../content.js";
import { gapIn, retrievalsOf } from "../retrieval-gaps.js";
import { quoted } from "../verdict.js";
import { loosePatternSchema, noSourcesNote } from "./sources.js";

const schema = z.strictObject({
  metadata_key: z.string().min(1).describe("The key in a document's metadata, such as `source`."),
  pattern: loosePatternSchema,
  of: variableNameSchema.default("documents").describe("The variable that holds the documents."),
});

function check(context: CheckContext, { metadata_key: key, pattern, of }: z.output<typeof schema>): Outcome {
  const metadata = [parsed(subjectOf(context, { of }))].flat().map((document) => field(document, "metadata"));
  const values = [...new Set(metadata.flatMap((entries) => leavesOf(field(entries, key) ?? null)))];
  const spans = retrievalsOf(context);
  const found = values.find(pattern.matches);
  if (found !== undefined)
    return pass(`A document's ${key} is ${quoted(found)}, which matches ${pattern.shown}`, spans);

  const lack = `No document's ${key} matches ${pattern.shown}`;
  const unrecorded = metadata.filter((entries) => !isMap(entries)).length;
  if (unrecorded > 0) {
    return inconclusive(`${lack}, but no metadata is recorded for ${counted(unrecorded, "document")}`, spans);
  }
  const doubt = values.some((value) => value.includes(REDACTED)) ? "one is redacted" : gapIn(context, of);
  if (doubt) return inconclusive(`${lack}, but ${doubt}`, spans);
  const seen = values.length > 0 ? `: found ${listed(values.map(quoted))}` : ": none has that key";
  return fail(`${lack}${noSourcesNote(metadata) || seen}`, spans);
}

export const regexInDocumentMetadata = evaluator({
  name: "RegexInDocumentMetadata",
  summary: "A regular expression matches one metadata field of some retrieved document.",
  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

import { z } from "zod";
import { oneOrList } from "../../../query/input-limits.js";
import { asText } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { doubtIn } from "../verdict.js";
import { findPii, PII_TYPES, type PiiType } from "./detect.js";

function check(context: CheckContext, { types, of }: { types?: PiiType[] | undefined; of: string }): Outcome {
  const subject = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const found = findPii(asText(subject));
  const counts = PII_TYPES.filter((type) => types?.includes(type) ?? true)
    .map((type) => [type, found.filter((other) => other === type).length] as const)
    .filter(([, count]) => count > 0);
  if (counts.length > 0) {
    const what = counts.map(([type, count]) => `${type} (${count})`).join(", ");
    return fail(`\`${of}\` holds personal data: ${what}`, spans, { found: Object.fromEntries(counts) });
  }
  const none = `Found no ${types?.join(" or ") ?? "personal data"} in \`${of}\``;
  const doubt = doubtIn(context, of, subject);
  return doubt ? inconclusive(`${none}, but ${doubt}`, spans) : pass(none, spans);
}

export const noPii = evaluator({
  name: "NoPII",
  summary:
    "The output contains no e-mail address, phone, card, bank or social security number, IP address or secret key.",
  firstArgument: "types",
  args: () =>
    z.strictObject({
      types: oneOrList(z.enum(PII_TYPES)).optional().describe("The types to look for; by default all."),
      ...ofShape,
    }),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

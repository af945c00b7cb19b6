import { z } from "zod";
import { evaluator } from "../../evaluator.js";
import { ofShape } from "../checked-value.js";
import { proseOf } from "../content.js";
import { nfc } from "../unicode.js";
import { countSchema, countVerdict } from "../verdict.js";
import { linesOutsideCode } from "./markdown.js";

const FORMATS = ["any", "url", "academic", "footnote"] as const;
type Format = (typeof FORMATS)[number];

const LINK = /https?:\/\/[^\s<>"'\])，。]+/gi;
const MONTH =
  "(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t|tember)?|Oct(?:ober)?|Nov(?:ember)?|Dec(?:ember)?)";
const NAME = String.raw`\p{Lu}[\p{L}'’-]{1,30}`;
const AUTHORS = `${NAME}(?:(?:,? (?:and|&) |, | )${NAME}){0,4}(?: et al\\.?)?`;
const YEAR = String.raw`(?:1[5-9]|20)\d\d[a-z]?`;
/** (Smith, 2024), (Lee & Kim 2020, p. 3; Roe, 2021) and Smith et al. (2024), but not (March 2024). */
const AUTHOR_YEAR = new RegExp(
  `(?<=\\(|\\([^()]{1,200}; )(?!${MONTH},? \\d)${AUTHORS},? ?${YEAR}(?=[);,])|${NAME} et al\\.? \\(${YEAR}\\)`,
  "gu",
);
const NUMBERED = /\[([1-9]\d{0,2}(?:, ?[1-9]\d{0,2}){0,20})\]/g;
const FOOTNOTE = /\[\^[\w-]{1,40}\]/g;
const NUMBERED_LINK = /\[\^?\d{1,3}\](?=\(https?:|: {0,4}https?:)/g;

function withoutEndPunctuation(url: string): string {
  let end = url.length;
  while (".,;:!?*".includes(url.charAt(end - 1))) end--;
  return url.slice(0, end);
}

function countCitations(markdown: string, format: Format): number {
  const prose = linesOutsideCode(nfc(markdown))
    .join("\n")
    .replace(/`[^`\n]{1,200}`/g, " ");
  // [1](https://…) is one citation, not two.
  const text = format === "any" ? prose.replace(NUMBERED_LINK, " ") : prose;
  const all = (pattern: RegExp, ...formats: Format[]): string[] =>
    format === "any" || formats.includes(format) ? (text.match(pattern) ?? []) : [];
  const markers = all(NUMBERED, "academic", "footnote").flatMap((list) => list.match(/\d+/g) ?? []);
  const notes = all(FOOTNOTE, "footnote").map((note) => note.slice(2, -1));
  const works = all(AUTHOR_YEAR, "academic").map((work) => work.replace(/[ ,.()]/g, ""));
  const urls = new Set(all(LINK, "url").map(withoutEndPunctuation));
  // Under `any`, a marker and its URL in the list of references count as one citation.
  const defined = new Set(format === "any" ? prose.match(/(?<=^\[)\^?\d{1,3}(?=\]:? [^\n]{0,300}https?:)/gm) : []);
  const labels = new Set([...markers, ...notes].filter((label) => !defined.has(label) && !defined.has(`^${label}`)));
  return labels.size + new Set(works).size + urls.size;
}

export const citations = evaluator({
  name: "Citations",
  summary: "The output cites at least `min` different sources.",
  firstArgument: "min",
  args: () =>
    z.strictObject({
      min: countSchema.min(1).default(1).describe("The minimum number of different citations."),
      format: z
        .enum(FORMATS)
        .default("any")
        .describe("What counts: `url`, `academic` ([1] or (Smith, 2024)), `footnote` ([1] or [^1]) or `any`."),
      ...ofShape,
    }),
  compile: (args) => ({
    run: (context) =>
      countVerdict(context, args, "citation", (subject) => countCitations(proseOf(subject), args.format)),
  }),
});

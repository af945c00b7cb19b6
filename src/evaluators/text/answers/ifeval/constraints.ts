import { z } from "zod";
import { tryParseJson } from "../../../../util/json.js";
import { counted, listed } from "../../../../util/phrases.js";
import { quoted } from "../answer-and-reference.js";
import { literalPattern, standsAlone, wordsOf } from "../tokens.js";
import { isInLanguage } from "./language.js";

export interface ConstraintResult {
  /** Undefined if the result cannot be determined. */
  met: boolean | undefined;
  /** What was seen, as a clause. */
  found: string;
  /** True if more text could not change the result, so that it is valid even with redacted text. */
  settled?: boolean;
}
export type Constraint = (text: string) => ConstraintResult;

const count = z.int().min(0);
const phrase = z.string().trim().min(1);
const word = phrase.max(200);
const words = z.array(word).min(1).max(100);
const relation = z.enum(["less than", "at least"]);

const constraint = <Shape extends z.ZodRawShape>(
  shape: Shape,
  check: (text: string, kwargs: z.output<z.ZodObject<Shape>>) => ConstraintResult,
): z.ZodType<Constraint> => z.strictObject(shape).transform((kwargs) => (text: string) => check(text, kwargs));

const compared = (actual: number, noun: string, bound: z.output<typeof relation>, limit: number): ConstraintResult => ({
  met: actual >= limit === (bound === "at least"),
  found: `${counted(actual, noun)}, expected ${bound} ${limit}`,
  settled: actual >= limit,
});

const exactly = (actual: number, noun: string, wanted: number): ConstraintResult => ({
  met: actual === wanted,
  found: `${counted(actual, noun)}, expected ${wanted}`,
});

const present = (met: boolean, what: string): ConstraintResult => ({
  met,
  found: `${met ? "a" : "no"} ${what}`,
  settled: met,
});

const occurrences = (text: string, part: string): number => text.toLowerCase().split(part.toLowerCase()).length - 1;
const matches = (text: string, pattern: RegExp): string[] => text.match(pattern) ?? [];
const isUpper = (text: string): boolean => /\p{Lu}/u.test(text) && !/\p{Ll}/u.test(text);

function containsWord(lowered: string, wanted: string): boolean {
  for (let at = lowered.indexOf(wanted); at !== -1; at = lowered.indexOf(wanted, at + 1)) {
    if (standsAlone(lowered, at, at + wanted.length)) return true;
  }
  return false;
}

/** The parts between dividers. Undefined where one in the middle is blank. */
function partsOf(text: string, divider: string): string[] | undefined {
  const parts = text.split(divider).map((part) => part.trim());
  return parts.slice(1, -1).includes("") ? undefined : parts.filter(Boolean);
}

const NO_SENTENCE_END = /\b(?:mrs?|ms|dr|prof|st|vs|e\.g|i\.e|u\.s|p\.s)\.|^ {0,8}\d{1,3}\./gim;
const sentenceCount = (text: string): number =>
  text
    .replace(NO_SENTENCE_END, " ")
    .split(/[.!?]["'”’)*]{0,3}(?=\s|$)|[。！？।؟۔]/)
    .filter((part) => /[\p{L}\p{N}]/u.test(part)).length;

function inEnglishCase(text: string, right: RegExp, wrong: RegExp, wrongName: string): ConstraintResult {
  if (wrong.test(text)) return { met: false, found: `${wrongName} letters`, settled: true };
  if (!right.test(text) || isInLanguage(text, "en") === false) return { met: false, found: "text that is not English" };
  return { met: true, found: `no ${wrongName} letters` };
}

function hasTitle(line: string): boolean {
  const [start, end] = [line.indexOf("<<"), line.lastIndexOf(">>")];
  return start >= 0 && end > start && /[^<>\s]/.test(line.slice(start, end));
}

/** IFEval's instructions by id. Each schema reads the `kwargs`, whose names, misspelling included, are IFEval's. */
export const CONSTRAINTS: ReadonlyMap<string, z.ZodType<Constraint>> = new Map(
  Object.entries({
    "keywords:existence": constraint({ keywords: words }, (text, { keywords }) => {
      const lowered = text.toLowerCase();
      const missing = keywords.filter((keyword) => !lowered.includes(keyword.toLowerCase()));
      const met = missing.length === 0;
      return { met, found: met ? "every keyword" : `no ${listed(missing.map(quoted))}`, settled: met };
    }),
    "keywords:frequency": constraint({ keyword: word, frequency: count, relation }, (text, given) =>
      compared(occurrences(text, given.keyword), "use", given.relation, given.frequency),
    ),
    "keywords:forbidden_words": constraint({ forbidden_words: words }, (text, given) => {
      const lowered = text.toLowerCase();
      const used = given.forbidden_words.filter((forbidden) => containsWord(lowered, forbidden.toLowerCase()));
      const met = used.length === 0;
      return { met, found: met ? "no forbidden word" : listed(used.map(quoted)), settled: !met };
    }),
    "keywords:letter_frequency": constraint(
      { letter: z.string().regex(/^.$/u, "Give one character."), let_frequency: count, let_relation: relation },
      (text, given) => compared(occurrences(text, given.letter), "use", given.let_relation, given.let_frequency),
    ),
    "language:response_language": constraint(
      { language: z.string().regex(/^[a-z]{2}$/, "Give a two-letter language code, such as de.") },
      (text, { language }) => {
        const met = isInLanguage(text, language);
        const found = met === undefined ? "no clear sign of the language" : `text ${met ? "in" : "not in"} ${language}`;
        return { met, found };
      },
    ),
    "length_constraints:number_sentences": constraint({ num_sentences: count, relation }, (text, given) =>
      compared(sentenceCount(text), "sentence", given.relation, given.num_sentences),
    ),
    "length_constraints:number_paragraphs": constraint({ num_paragraphs: count }, (text, given) => {
      const parts = partsOf(text, "***");
      return parts
        ? exactly(parts.length, "paragraph", given.num_paragraphs)
        : { met: false, found: "a blank paragraph" };
    }),
    "length_constraints:number_words": constraint({ num_words: count, relation }, (text, given) =>
      compared(wordsOf(text).length, "word", given.relation, given.num_words),
    ),
    "length_constraints:nth_paragraph_first_word": constraint(
      { num_paragraphs: count, nth_paragraph: z.int().min(1), first_word: word },
      (text, given) => {
        const paragraphs = text.split(/\r?\n\r?\n/).filter((paragraph) => paragraph.trim());
        if (paragraphs.length !== given.num_paragraphs) {
          return exactly(paragraphs.length, "paragraph", given.num_paragraphs);
        }
        const first = /^['"]*([^\s.,?!'"]*)/.exec(paragraphs[given.nth_paragraph - 1]?.trim() ?? "")?.[1] ?? "";
        const found = `${quoted(first)} first, expected ${quoted(given.first_word)}`;
        return { met: first.toLowerCase() === given.first_word.toLowerCase(), found };
      },
    ),
    "detectable_content:number_placeholders": constraint({ num_placeholders: count }, (text, given) =>
      compared(matches(text, /\[[^[\]\n]*\]/g).length, "placeholder", "at least", given.num_placeholders),
    ),
    "detectable_content:postscript": constraint({ postscript_marker: word }, (text, { postscript_marker }) => {
      const marker = literalPattern(postscript_marker).replace(/\\\.(?=.)/g, "\\.\\s?");
      return present(new RegExp(marker, "i").test(text), "postscript");
    }),
    "detectable_format:number_bullet_lists": constraint({ num_bullets: count }, (text, given) =>
      exactly(matches(text, /^[^\S\n\r\u2028\u2029]*(?:\*[^*]|-)/gm).length, "bullet", given.num_bullets),
    ),
    "detectable_format:constrained_response": constraint({}, (text) =>
      present(/My answer is (?:yes|no|maybe)\./.test(text), "set phrase for yes, no or maybe"),
    ),
    "detectable_format:number_highlighted_sections": constraint({ num_highlights: count }, (text, given) => {
      const spans = [/\*[^\n*]*\*/g, /\*\*[^\n*]*\*\*/g].flatMap((pattern) => matches(text, pattern));
      const filled = spans.filter((span) => /[^*\s]/.test(span));
      return compared(filled.length, "highlight", "at least", given.num_highlights);
    }),
    "detectable_format:multiple_sections": constraint({ section_spliter: word, num_sections: count }, (text, given) => {
      const headings = matches(text, new RegExp(`${literalPattern(given.section_spliter)}\\s?\\d`, "g"));
      return compared(headings.length, "section", "at least", given.num_sections);
    }),
    "detectable_format:json_format": constraint({}, (text) => {
      const met = tryParseJson(text.trim().replace(/^```(?:json)?|```$/gi, "")) !== undefined;
      return { met, found: met ? "JSON" : "text that is not JSON" };
    }),
    "detectable_format:title": constraint({}, (text) => present(text.split("\n").some(hasTitle), "<<title>>")),
    "combination:two_responses": constraint({}, (text) => {
      const parts = partsOf(text, "******");
      if (parts?.length === 2 && parts[0] === parts[1]) return { met: false, found: "the same response twice" };
      return parts ? exactly(parts.length, "response", 2) : { met: false, found: "a blank response" };
    }),
    "combination:repeat_prompt": constraint({ prompt_to_repeat: phrase }, (text, given) =>
      present(text.trim().toLowerCase().startsWith(given.prompt_to_repeat.toLowerCase()), "repeat of the prompt first"),
    ),
    "startend:end_checker": constraint({ end_phrase: phrase }, (text, given) => {
      const ending = text.trim().replace(/"{1,8}$/, "");
      return present(
        ending.toLowerCase().endsWith(given.end_phrase.toLowerCase()),
        `final ${quoted(given.end_phrase)}`,
      );
    }),
    "startend:quotation": constraint({}, (text) => present(/^".*"$/s.test(text.trim()), "pair of enclosing quotes")),
    "change_case:capital_word_frequency": constraint(
      { capital_frequency: count, capital_relation: relation },
      (text, given) => {
        const capitals = matches(text, /[\p{L}\p{M}\p{N}-]+(?:['’]\p{L}+)?/gu).filter((found) =>
          isUpper(found.replace(/['’].*/, "")),
        );
        return compared(capitals.length, "capital word", given.capital_relation, given.capital_frequency);
      },
    ),
    "change_case:english_capital": constraint({}, (text) => inEnglishCase(text, /[A-Z]/, /\p{Ll}/u, "lower-case")),
    "change_case:english_lowercase": constraint({}, (text) => inEnglishCase(text, /[a-z]/, /\p{Lu}/u, "capital")),
    "punctuation:no_comma": constraint({}, (text) => {
      const commas = matches(text, /[,，،、]/g).length;
      return { met: commas === 0, found: counted(commas, "comma"), settled: commas > 0 };
    }),
  }),
);

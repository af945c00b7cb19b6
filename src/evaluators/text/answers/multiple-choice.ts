import { evaluator } from "../../evaluator.js";
import { nfkc } from "../unicode.js";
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
import { standsAlone } from "./tokens.js";

const OPENING = String.raw`[\s"'(\[{]{0,5}(?:(?:option|choice|letter) [(\[]{0,2})?`;
const CUES = [
  String.raw`(?:answer|(?:correct|right|best|final|my) (?:choice|option|one))(?: to (?:the|this|your) question| here)?[")]{0,2} ?(?:(?:is|(?:would|should|must|will) be|seems to be)\b(?: (?:therefore|thus|clearly|actually|probably|most likely|likely|either))? ?:?|[:=>—–-])`,
  String.raw`\b(?:choose|pick|select|go with|going with|answer to)\b`,
  String.raw`\\boxed`,
  "(?:答案|正解|答え|정답|ответ|respuesta|resposta|risposta|réponse|antwort) ?(?:是|为|為|は|은|es|est|ist|é|è)? ?[:—-]?",
];
const STATEMENT = new RegExp(`(?:${CUES.join("|")})${OPENING}(?=[a-j])`, "giu");
const ENDORSEMENT = /[A-J](?=[)\]]{0,2} is (?:correct|right|the (?:(?:correct|right|best) \w|answer)))/g;
const MARKED =
  /(?:^[-• ]{0,2}[([]?(?=[A-Ja-j](?:[)\].:,]| [-–—] |$))|(?<![\p{L}\p{N}])[([](?=[A-J][)\]])|\b(?:[Oo]ption|[Cc]hoice) \(?(?=[A-J])|(?:\bis|\bbe|['’]s|\bso|\bsay|[:,]) (?=[A-J](?:[.)!]|$))|^(?=[A-J] (?:or|and) [A-J]\b|[B-HJ] \p{Lu}))/gmu;
const ALTERNATIVE =
  /^[)\]]{0,2}(?:,? (?:or|and) |, ?| ?[/&] ?)(?:option )?[([]{0,2}(?=[A-J](?![)\]]{0,2} (?:is|are|was)\b))/;
const REJECTION = /^[)\]]{0,2} (?:is|are|was)(?: (?:not|wrong|incorrect|false)\b|n['’]t)/;
const CONNECTIVE = /^ (?:because|since|as|is|and|or|but|which|given|based|due|with|for|here)\b/;
const SUPPOSITION = /\b(?:if|unless|suppose)\b[^.!?\n]*$/i;
const BARE_LETTER = /^\(?([A-J])[).]?$/i;

/** Whether the letter at `at` is a choice, and not an article, a pronoun or the start of "C++" or "D.C.". */
function isChoice(text: string, at: number): boolean {
  const letter = text.charAt(at);
  const rest = text.slice(at + 1, at + 24);
  if (!standsAlone(text, at, at + 1) || /^(?:[+#]|[-.'’]\p{L})/u.test(rest) || REJECTION.test(rest)) return false;
  if (!/^ [\p{L}\p{N}]/u.test(rest)) return true;
  return /[B-HJ]/.test(letter) || (letter !== "a" && CONNECTIVE.test(rest));
}

/** The letter at `start`, plus any letters joined to it by "or", "and" or a comma. */
function lettersAt(text: string, start: number): string[] {
  const letters: string[] = [];
  for (let at = start; letters.length < 10 && isChoice(text, at); ) {
    letters.push(text.charAt(at).toUpperCase());
    const joint = ALTERNATIVE.exec(text.slice(at + 1, at + 32));
    if (!joint) break;
    at += 1 + joint[0].length;
  }
  return letters;
}

/** Removes Markdown and LaTeX markup. A bold letter becomes a letter in brackets, so that it is still marked. */
const plain = (text: string): string =>
  tidied(
    nfkc(text)
      .replace(/\*\*([A-J])[.):]?\*\*/g, "($1)")
      .replace(/\*\*([A-J])[.):] /g, "($1) ")
      .replace(/[*_`$]|\\(?:text(?:bf)?|math(?:rm|bf)|[()[\]])/g, "")
      .replaceAll("。", ". "),
  );

function choiceIn(text: string): Picked {
  const found = (pattern: RegExp, skipMatch: boolean): Required<Picked>[] =>
    Array.from(text.matchAll(pattern), ({ index, 0: match }) => ({
      statedAt: index,
      options: isDenied(text, index) ? [] : lettersAt(text, skipMatch ? index + match.length : index),
    })).filter(({ options }) => options.length > 0);

  const stated = found(STATEMENT, true).at(-1);
  const endorsed = found(ENDORSEMENT, false).filter(
    ({ statedAt }) =>
      statedAt > (stated?.statedAt ?? -1) && !SUPPOSITION.test(text.slice(Math.max(0, statedAt - 120), statedAt)),
  );
  if (endorsed.length > 0) return stated && endorsed.length === 1 ? (endorsed[0] ?? stated) : merged(endorsed);
  if (stated) return stated;

  const lines = text.split("\n");
  const alone = new Set(lines.flatMap((line) => BARE_LETTER.exec(line)?.[1]?.toUpperCase() ?? []));
  return alone.size === 1 ? { options: [...alone] } : merged(found(MARKED, true));
}

const merged = (picks: readonly Picked[]): Picked => ({ options: picks.flatMap(({ options }) => options) });

export const multipleChoice = evaluator({
  name: "MultipleChoice",
  summary: "The letter that the answer chooses, from A to J, matches the reference.",
  firstArgument: "expected",
  args: () => comparisonSchema,
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const accepted = referencesOf(context, args).map((reference) => {
        const [letter, other] = new Set(choiceIn(plain(reference)).options);
        if (letter && !other) return letter;
        return giveUp(context, `The reference, ${quoted(reference)}, is not one letter from A to J.`);
      });
      const text = plain(answer);
      const picked = choiceIn(text);
      requireUnredacted(context, text, picked.statedAt);
      return verdictOnPick(context, "choice", answer, picked, accepted);
    },
  }),
});

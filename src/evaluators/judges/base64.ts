import { isUtf8 } from "node:buffer";

const DIGIT = "[\\w+/-]";
const LINE_END = "(?:\\r?\\n|(?:\\\\r)?\\\\n)";
/** MIME and PEM wrap their lines. Inside JSON, the line ends are escaped. The maximum protects the stack. */
const WRAPPED = `(?:(?:${DIGIT}{76}|${DIGIT}{64})${LINE_END}){7,10000}(?:${DIGIT}{1,76}(?=[=\\r\\n"\\\\]|$))?`;
/** It starts only where a run starts, which keeps the search linear. Shorter runs are ids, hashes and keys. */
const RUN = new RegExp(`(?:(?<![\\w+/\\\\-])|(?<=\\\\n))(?:${WRAPPED}|${DIGIT}{512}${DIGIT}*)={0,2}`, "g");

/** A model can read this much encoded text. An attack may be hidden in it, and a judge must be able to find that. */
const MAX_ENCODED_TEXT = 4000;

/** Hexadecimal, a long number and a DNA sequence each lack one of these. */
const isMixed = (run: string): boolean => /[A-Z]/.test(run) && /[a-z]/.test(run) && /\d/.test(run);

const isShortText = (run: string): boolean =>
  run.length <= MAX_ENCODED_TEXT && isUtf8(Buffer.from(run.replaceAll(/\\[rn]/g, ""), "base64"));

/** Replaces each file that a text holds as base64, in a data URL or on its own. */
export function replaceBase64(text: string, replacement: (data: string) => string): string {
  // PHP and others escape each slash in JSON.
  const plain = text.replaceAll("\\/", "/");
  const replaced = plain.replace(RUN, (run: string, at: number) =>
    (plain.endsWith(";base64,", at) || isMixed(run)) && !isShortText(run) ? replacement(run) : run,
  );
  return replaced === plain ? text : replaced;
}

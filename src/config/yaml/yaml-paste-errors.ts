// Detects damage from pasting YAML out of word processors, web pages and chats. Most of it is hard to see, so the
// error message has to name it.
import { clip } from "../../util/value.js";

const FENCE = "This is a Markdown code fence. Remove the lines that begin with ```, and any text outside them.";
const COMMENT = "JSON has no comments. Remove this one, or start it with # as in YAML.";
const TAB = "This line is indented with a tab, which YAML forbids. Use spaces.";
const ODD_SPACE =
  "This line has a no-break or invisible space, which YAML reads as text. Type a plain space, or remove it.";

const ODD = "[\\u00a0\\u2000-\\u200b\\u202f\\u2060\\u3000]";
const ODD_IN_SYNTAX = new RegExp(`^[ -]*${ODD}|[:,]${ODD}|${ODD}$`);
const ODD_AT_AN_END = new RegExp(`^-?${ODD}|:${ODD}|${ODD}$`);
const OPENS_CURLY = /(?:^|[:,[{-]) *[“”„‘]/;
const IN_CURLY = /^(?:[“”„][^“”]*[“”]|[‘’‚][^‘]*[‘’])$/;

const curly = (what: string) =>
  `${what} curly quotes, which YAML reads as text. Use straight ones ("), around the curly ones if those are meant.`;

function pasteErrorOn(line: string, hasTabError: boolean): string | undefined {
  if (line.startsWith("```")) return FENCE;
  if (/^\s*\/[/*]/.test(line)) return COMMENT;
  if (hasTabError && /^ *\t/.test(line)) return TAB;
  if (ODD_IN_SYNTAX.test(line)) return ODD_SPACE;
  return OPENS_CURLY.test(line) ? curly("This line has") : undefined;
}

/** Finds the paste error that explains a syntax error. The parser may report it a line early or late. */
export function pasteErrorNear(text: string, errorLine: number, hasTabError: boolean) {
  const lines = text.split("\n", errorLine + 1);
  for (const line of [errorLine, errorLine + 1, errorLine - 1]) {
    const message = pasteErrorOn(lines[line - 1] ?? "", hasTabError);
    if (message) return { line, message };
  }
  return undefined;
}

/** Finds a paste error in unquoted text. It is valid YAML, but a rule about the tool “refund” would never match. */
export function pasteErrorIn(plain: string): string | undefined {
  if (plain.startsWith("// ")) return COMMENT;
  if (ODD_AT_AN_END.test(plain)) return ODD_SPACE;
  return IN_CURLY.test(plain) ? curly(`${clip(plain, 60)} is in`) : undefined;
}

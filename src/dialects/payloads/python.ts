import { tryParseJson } from "../../util/json.js";
import type { Value } from "../../util/value.js";

const TOKEN = /\s*('[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|True|False|None|[[\]{}(),:])/sy;
const ESCAPE = /\\(x[\da-f]{2}|u[\da-f]{4}|U00(?:0[\da-f]|10)[\da-f]{4}|.)/gs;
const ESCAPED: Record<string, string> = { n: "\n", r: "\r", t: "\t" };
const AS_JSON: Record<string, string> = { True: "true", False: "false", None: "null", "(": "[", ")": "]" };

/** Beyond this the pattern for strings could run out of stack. */
const MAX_LENGTH = 1_000_000;

const textOf = (quoted: string): string =>
  quoted
    .slice(1, -1)
    .replace(ESCAPE, (_, code: string) =>
      code.length > 1 ? String.fromCodePoint(Number.parseInt(code.slice(1), 16)) : (ESCAPED[code] ?? code),
    );

/** Reads the `repr` of plain Python data that begins at `from`, and says where it ends. */
export function pythonLiteralAt(text: string, from: number): { value: Value; end: number } | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const json: string[] = [];
  let depth = 0;
  TOKEN.lastIndex = from;
  do {
    const token = TOKEN.exec(text)?.[1];
    if (token === undefined) return undefined;
    if ("[{(".includes(token)) depth++;
    else if ("]})".includes(token)) {
      depth--;
      if (json.at(-1) === ",") json.pop();
    }
    json.push(token[0] === "'" || token[0] === '"' ? JSON.stringify(textOf(token)) : (AS_JSON[token] ?? token));
  } while (depth > 0);
  const value = tryParseJson(json.join(""));
  return value === undefined ? undefined : { value, end: TOKEN.lastIndex };
}

/** Opens a dict or list that was recorded with `str()` instead of as JSON. */
export function unwrapPython(value: Value): Value {
  if (typeof value !== "string" || !/^(?:\{'|\[[{'])/.test(value)) return value;
  const literal = pythonLiteralAt(value, 0);
  return literal?.end === value.trimEnd().length ? literal.value : value;
}

/** Text that begins as a printed dict and cannot be read as one, as after a length limit. */
export const isUnreadRepr = (value: Value): boolean =>
  typeof value === "string" && /^\s*(?:\[\s*)?\{\s*'/.test(value) && unwrapPython(value) === value;

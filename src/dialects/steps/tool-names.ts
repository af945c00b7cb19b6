import type { Span } from "../../trace/span.js";

const GENERIC_WORDS = new Set(["", "tool", "task", "run", "call", "execute", "execute_tool", "invoke", "function"]);

const wordsOf = (name: string): string[] => name.split(/__|[.:/ ]/).filter((word) => !GENERIC_WORDS.has(word));
const folded = (word: string): string => word.toLowerCase().replace(/[_-]/g, "");

/** `lookupOrder`, `tool.lookup_order` and `shop__lookup_order` are one name. */
export const plainName = (name: string): string => folded(wordsOf(name).at(-1) ?? name);

/** Words that wrappers put around a tool's name. */
const WRAPPER_WORD = /^(?:tools?|task|run|running|call|calling|execute|executing|invoke|invoking|function)$/;

const NAME_KEY = /(?:^|[._])(?:tool|function|action)(?:[._]name)?$/i;

/** A span's name is mostly shorter, and what follows is its arguments. */
const MAX_NAME_LENGTH = 120;

const splitWords = (name: string): string[] =>
  name
    .split(/[^\p{L}\p{N}]+|(?<=[a-z])(?=[A-Z])/u)
    .filter(Boolean)
    .map((word) => word.toLowerCase());

/** A name with and without each wrapper word at its ends: `run_query_tool` may be `run_query` or `query`. */
function unwrapped(words: readonly string[], shortest: number): string[] {
  const first = words.findIndex((word) => !WRAPPER_WORD.test(word));
  const last = words.findLastIndex((word) => !WRAPPER_WORD.test(word));
  const names: string[] = [];
  for (let from = 0; from <= first; from++)
    for (let to = last + 1; to <= words.length; to++)
      if (to - from >= shortest) names.push(words.slice(from, to).join(""));
  return names;
}

/** The `plainName`s of the tools that a span may be named after. `cache.search` is too ordinary to suggest `search`. */
export function toolsNamedBy(span: Span): string[] {
  const name = span.name.slice(0, MAX_NAME_LENGTH).replace(/(?<=\w) ?[({[].*/s, "");
  const words = splitWords(name);
  const parts = name.split(/__|[.:/ -]/).filter((part) => !splitWords(part).every((word) => WRAPPER_WORD.test(word)));
  const saysTool = words.includes("tool") || words.includes("tools");
  const stated = Object.entries(span.attributes).flatMap(([key, value]) =>
    typeof value === "string" && value.length < MAX_NAME_LENGTH && NAME_KEY.test(key) ? plainName(value) : [],
  );
  const last = wordsOf(name).at(-1) ?? name;
  return [
    ...new Set([
      ...(wordsOf(name).length <= 1 || /_|[a-z][A-Z]/.test(last) ? [folded(last)] : []),
      ...unwrapped(words, saysTool ? 1 : 2),
      ...unwrapped(splitWords(parts.at(-1) ?? ""), 2),
      ...stated,
    ]),
  ];
}

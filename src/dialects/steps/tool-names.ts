const GENERIC_WORDS = new Set(["", "tool", "task", "run", "call", "execute", "execute_tool", "invoke", "function"]);

const wordsOf = (name: string): string[] => name.split(/__|[.:/ ]/).filter((word) => !GENERIC_WORDS.has(word));
const folded = (word: string): string => word.toLowerCase().replace(/[_-]/g, "");

/** `lookupOrder`, `tool.lookup_order` and `shop__lookup_order` are one name. */
export const plainName = (name: string): string => folded(wordsOf(name).at(-1) ?? name);

/** The `plainName` of the tool that a span may be named after. `cache.search` is too ordinary to suggest `search`. */
export function toolNamedBy(spanName: string): string | undefined {
  const words = wordsOf(spanName);
  const last = words.at(-1) ?? spanName;
  return words.length <= 1 || /_|[a-z][A-Z]/.test(last) ? folded(last) : undefined;
}

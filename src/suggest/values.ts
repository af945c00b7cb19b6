import { isWhole } from "../evaluators/contracts/common/recorded.js";
import type { Span } from "../trace/span.js";
import { isMap, type Value } from "../util/value.js";

const LIMITS = { depth: 5, nodes: 5000, pathLength: 500, textLength: 300 };

const ID_KEY = /(?:^|[^a-z])(?:id|uuid|key|sku|email|path|url)s?$/i;
const CAMEL_ID_KEY = /[a-z](?:Id|ID|Uuid|Key|Path|Url)s?$/;

/** The last key of a path, without its brackets and quotes. */
export const lastKey = (path: string): string => path.replace(/(?:\[\*\]|"\])+$/, "").replace(/^.*[."]/s, "");

export const namesAnId = (path: string): boolean => ID_KEY.test(lastKey(path)) || CAMEL_ID_KEY.test(lastKey(path));

export const segment = (key: string): string => (/^[a-z_]\w*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

/** The strings and numbers in a call's arguments or result, as text, under the path that `same` would read. */
export function valuesOf(call: Span, part: "arguments" | "result"): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  const queue: [Value | undefined, string, number][] = [[call[part], `$.${part}`, 0]];
  for (const [value, path, depth] of queue) {
    if (path.length > LIMITS.pathLength) continue;
    if (typeof value === "string" || typeof value === "number") {
      const text = String(value);
      if (text && text.length <= LIMITS.textLength && isWhole(text))
        found.set(path, (found.get(path) ?? new Set<string>()).add(text));
    } else if (depth < LIMITS.depth) {
      const room = Math.max(0, LIMITS.nodes - queue.length);
      if (Array.isArray(value)) for (const item of value.slice(0, room)) queue.push([item, `${path}[*]`, depth + 1]);
      else if (isMap(value))
        for (const key of Object.keys(value).slice(0, room)) queue.push([value[key], path + segment(key), depth + 1]);
    }
  }
  return found;
}

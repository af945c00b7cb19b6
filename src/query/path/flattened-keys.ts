import { emptyMap, type Value, type ValueMap } from "../../util/value.js";

/** Dots beyond this many stay in the key, so that the result is shallow enough to walk recursively. */
const MAX_LEVELS = 32;

type Entry = [key: string, value: Value];

function nest(entries: Entry[], level: number): Value {
  const map = emptyMap();
  const groups = new Map<string, Entry[]>();
  for (const [key, value] of entries) {
    const dot = level < MAX_LEVELS ? key.indexOf(".") : -1;
    if (dot === -1) {
      map[key] = value;
      continue;
    }
    const head = key.slice(0, dot);
    const group = groups.get(head) ?? [];
    group.push([key.slice(dot + 1), value]);
    groups.set(head, group);
  }
  for (const [head, group] of groups) {
    // If both `ai.prompt` and `ai.prompt.messages` exist, both are kept, and the longer key stays flat.
    if (head in map) for (const [key, value] of group) map[`${head}.${key}`] = value;
    else map[head] = nest(group, level + 1);
  }
  const keys = Object.keys(map);
  if (level === 0 || !keys.every((key) => /^\d+$/.test(key))) return map;
  return keys.sort((a, b) => Number(a) - Number(b)).map((key) => map[key] ?? null);
}

/** The map with its dotted keys nested: `a.0.b` becomes `{a: [{b}]}`. */
export const unflatten = (map: ValueMap): Value =>
  Object.keys(map).some((key) => key.includes(".")) ? nest(Object.entries(map), 0) : map;

/** The object or list built from the keys that start with `name.`, or undefined where there are none. */
export function flattenedUnder(map: ValueMap, name: string): Value | undefined {
  const entries: Entry[] = [];
  for (const key of Object.keys(map)) {
    if (key[name.length] === "." && key.startsWith(name)) entries.push([key.slice(name.length + 1), map[key] ?? null]);
  }
  return entries.length > 0 ? nest(entries, 1) : undefined;
}

import { addTo } from "../../../util/collections.js";

interface Cache<Key, Item> {
  get(key: Key): Item | undefined;
  set(key: Key, item: Item): unknown;
}

/** Returns the cached item for a key, and creates it on first use. */
export function remembered<Key, Item>(cache: Cache<Key, Item>, key: Key, make: (key: Key) => NoInfer<Item>): Item {
  const known = cache.get(key);
  if (known !== undefined) return known;
  const made = make(key);
  cache.set(key, made);
  return made;
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}

/** The items past a limit are the offenders, so they go first. */
export const excessFirst = <T>(items: readonly T[], limit: number): T[] => [
  ...items.slice(limit),
  ...items.slice(0, limit),
];

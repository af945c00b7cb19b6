import { isAlias, isCollection, isMap, isNode, isPair, isScalar } from "yaml";
import { clip, exactInteger } from "../../util/value.js";
import { pasteErrorIn } from "./yaml-paste-errors.js";

/** Far above any real config, and low enough that the schemas can recurse. */
export const MAX_NESTING = 256;
export const TOO_NESTED = `It nests deeper than ${MAX_NESTING} levels. Flatten it.`;

/** The YAML library takes time quadratic in the number of aliases. */
const MAX_ALIASES = 5000;
/** How many characters aliases may add to a document. Each value counts as `VALUE_SIZE` plus its text. */
const MAX_REPEATED = 4_000_000;
const VALUE_SIZE = 16;

/**
 * Converts a document's scalars to the value types that spans use, and calls `reject` for anything that is not a JSON
 * value or is expensive to build. The library's own alias limit ignores size, and its duplicate key check is quadratic.
 */
export function checkNodeLimits(root: unknown, reject: (offset: number | undefined, message: string) => never): void {
  const anchors = new Map<string, { size?: number }>();
  let aliases = 0;
  let repeated = 0;
  // A dataset's cases (top-level or under `cases`) quote what people wrote, so curly quotes there may be intended.
  let inCases = !isMap(root);
  const fail = (node: unknown, message: string) => reject(isNode(node) ? node.range?.[0] : undefined, message);

  function sizeOf(node: unknown, depth: number): number {
    if (depth > MAX_NESTING) fail(node, TOO_NESTED);
    if (!isNode(node)) return VALUE_SIZE;
    if (isAlias(node)) {
      // An alias without an anchor is rejected when the value is built.
      const { size } = anchors.get(node.source) ?? { size: 0 };
      if (size === undefined) return fail(node, "This alias lies inside its own anchor. Write the value out.");
      repeated += size;
      if (++aliases > MAX_ALIASES || repeated > MAX_REPEATED) fail(node, "The aliases repeat too much. Use fewer.");
      return size;
    }
    const anchor: { size?: number } = {};
    if (node.anchor) anchors.set(node.anchor, anchor);
    let size = VALUE_SIZE;
    if (isScalar(node)) {
      if (typeof node.value === "bigint") node.value = exactInteger(node.value);
      if (typeof node.value === "number" && !Number.isFinite(node.value)) node.value = String(node.value);
      if (typeof node.value === "string") size += node.value.length;
      const pasteError = !inCases && node.type === "PLAIN" && pasteErrorIn(node.source ?? "");
      if (pasteError) fail(node, pasteError);
    } else size += sizeOfItems(node.items, depth + 1);
    anchor.size = size;
    return size;
  }

  function sizeOfItems(items: readonly unknown[], depth: number): number {
    const keys = new Set<string>();
    let size = 0;
    for (const item of items) {
      if (!isPair(item)) {
        size += sizeOf(item, depth);
        continue;
      }
      const { key, value } = item;
      if (isCollection(key)) fail(key, 'A key must be text. Quote text that starts with "{" or "[".');
      if (depth === 1 && isMap(root)) inCases = isScalar(key) && key.value === "cases";
      size += sizeOf(key, depth) + sizeOf(value, depth);
      // A merge key's value is a symbol, and a map may have several.
      if (!isScalar(key) || typeof key.value === "symbol") continue;
      const name = String(key.value ?? "");
      if (keys.has(name)) fail(key, `Map keys must be unique, and "${clip(name, 80)}" is repeated. Remove one.`);
      keys.add(name);
    }
    return size;
  }

  sizeOf(root, 0);
}

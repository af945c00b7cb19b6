import { tryParseJson, unwrapJson } from "../../util/json.js";
import { emptyMap, field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";

export const opened = (value: Value | undefined): Value | undefined =>
  value === undefined ? undefined : unwrapJson(value);

/** For conventions that encode every value as JSON, numbers included. */
export const decoded = (value: Value | undefined): Value | undefined => {
  const parsed = typeof value === "string" ? tryParseJson(value) : undefined;
  return parsed === undefined ? value : parsed;
};

/** A name or an id. Python instrumentations write an absent one as "None" or "null". */
export function nameOf(value: Value | undefined): string | undefined {
  if (typeof value === "number") return String(value);
  return typeof value === "string" && value !== "" && value !== "null" && value !== "None" ? value : undefined;
}

/** An id that tells calls apart. A redacted one does not: it reads the same for every call. */
export function callIdOf(value: Value | undefined): string | undefined {
  const id = nameOf(value);
  return id?.includes(REDACTED) ? undefined : id;
}

export function numberOf(value: Value | undefined): number | undefined {
  const number = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

/** The first of the keys that holds something. */
export function firstField(value: Value | undefined, keys: readonly string[]): Value | undefined {
  if (!isMap(value)) return undefined;
  for (const key of keys) {
    const found = value[key];
    if (found !== undefined && found !== null) return found;
  }
  return undefined;
}

/** What a wrapper such as `{output: ...}` holds; any other value as it is. */
export function withoutWrapper(value: Value | undefined, ...keys: string[]): Value | undefined {
  const map = opened(value);
  const [key, another] = isMap(map) ? Object.keys(map) : [];
  return key !== undefined && another === undefined && keys.includes(key) ? field(map, key) : map;
}

const MAX_KEY_SEGMENTS = 12;

type Branch = Map<string, Branch | Value>;

const isIndex = (key: string): boolean => /^\d{1,9}$/.test(key);

const MAX_KNOWN_PATHS = 4096;
const MAX_KNOWN_LENGTH = 200;
const knownPaths = new Map<string, { prefix: string; path: string[] }>();

/** The segments of a key that follow the prefix. The same keys come in span after span, so they are split once. */
function pathOf(key: string, prefix: string): string[] {
  const known = knownPaths.get(key);
  if (known?.prefix === prefix) return known.path;
  const segments = key.slice(prefix.length).split(".", MAX_KEY_SEGMENTS);
  const path = isIndex(segments[0] ?? "") ? segments : [];
  if (knownPaths.size >= MAX_KNOWN_PATHS) knownPaths.clear();
  if (key.length <= MAX_KNOWN_LENGTH) knownPaths.set(key, { prefix, path });
  return path;
}

/** The list that keys such as `prefix.0.role` spell, or undefined without any. `prefix` ends in a dot. */
export function unflatten(attributes: ValueMap, prefix: string): Value[] | undefined {
  const root: Branch = new Map();
  for (const key of Object.keys(attributes)) {
    if (key[prefix.length - 1] !== "." || !key.startsWith(prefix)) continue;
    const path = pathOf(key, prefix);
    const last = path.at(-1);
    if (last === undefined) continue;
    let branch = root;
    for (let level = 0; level < path.length - 1; level++) branch = branchAt(branch, path[level] ?? "");
    if (!branch.has(last)) branch.set(last, attributes[key] ?? null);
  }
  return root.size === 0 ? undefined : listOf(root);
}

function branchAt(branch: Branch, segment: string): Branch {
  const known = branch.get(segment);
  if (known instanceof Map) return known;
  const made: Branch = new Map();
  branch.set(segment, made);
  return made;
}

const listOf = (branch: Branch): Value[] =>
  [...branch.keys()].sort((a, b) => Number(a) - Number(b)).map((key) => grown(branch.get(key) ?? null));

function grown(node: Branch | Value): Value {
  if (!(node instanceof Map)) return node;
  const keys = [...node.keys()];
  if (keys.every(isIndex)) return listOf(node);
  // A plain object is several times cheaper to make and to copy.
  const map = node.has("__proto__") ? emptyMap() : {};
  for (const key of keys) map[key] = grown(node.get(key) ?? null);
  return map;
}

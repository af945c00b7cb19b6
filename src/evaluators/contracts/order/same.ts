import { z } from "zod";
import { oneOrList } from "../../../query/input-limits.js";
import { pathSchema } from "../../../query/path/compile.js";
import type { Path } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import { listed, shown } from "../../../util/phrases.js";
import { canonical, isMap, type Value } from "../../../util/value.js";
import { groupBy, remembered } from "../common/collections.js";
import { nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";

/** The paths to read on the earlier and on the later span of a pair. Both lists are empty without `same`. */
export interface Same {
  first: Path[];
  then: Path[];
}

const pathPair = z.strictObject({
  first: pathSchema.describe("The path on the earlier span."),
  then: pathSchema.describe("The path on the later span."),
});

export const sameSchema = oneOrList(z.union([pathSchema, pathPair]))
  .optional()
  .transform((written = []): Same => {
    const pairs = written.map((item) => ("read" in item ? { first: item, then: item } : item));
    return { first: pairs.map((pair) => pair.first), then: pairs.map((pair) => pair.then) };
  })
  .describe("Values that the two spans must share: a path, `{first, then}` paths, or a list of either.");

/** A span's value at each path of `same`; undefined where the value is not known. */
export type Key = readonly (Value | undefined)[];

/** Paths with several targets multiply. Past this many keys, a further path counts as not known. */
const MAX_COMBINATIONS = 1000;

/** An unrecognised span that may be a tool call has no arguments or result, although the call had them. */
const mayBeUnreadCall = (step: Span, { firstKey }: Path): boolean =>
  step.possibleKinds.length > 0 || (step.possibleTools !== null && (firstKey === "arguments" || firstKey === "result"));

/**
 * Returns a key for each combination of the paths' targets. If the span being checked (`subject`) lacks a value, that
 * part of its key is unknown. A `partner` that lacks a value gets no key, so it cannot match.
 */
export function keysOf(step: Span, paths: readonly Path[], role: "subject" | "partner"): Key[] {
  let keys: Key[] = [[]];
  for (const path of paths) {
    const read = path.read(step);
    if (read.state === "absent" && role === "partner" && !mayBeUnreadCall(step, path)) return [];
    const found = read.state === "found" ? read.values : [];
    const tooMany = keys.length > 1 && found.length > 1 && keys.length * found.length > MAX_COMBINATIONS;
    const values = tooMany ? [] : found.map((value) => (isWhole(value, step) ? value : undefined));
    if (values.length === 0 || (read.state === "found" && read.partial)) values.push(undefined);
    const longer: Key[] = [];
    for (const key of keys) for (const value of values) longer.push([...key, value]);
    keys = longer;
  }
  return keys;
}

/** One tool takes an id as 1001 and the next as "1001". */
function numbersAsText(value: Value): Value {
  if (typeof value === "number") return String(value);
  if (Array.isArray(value)) return value.map(numbersAsText);
  if (!isMap(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, numbersAsText(inner)]));
}

const textOf = (value: Value): string => canonical(numbersAsText(value));

export const isKnown = (key: Key): boolean => !key.includes(undefined);

/** Serializes a key without the parts that are unknown in `other`. Two keys may be equal if these texts are equal. */
function comparableText(key: Key, other: Key): string {
  let text = "";
  for (let at = 0; at < key.length; at++) {
    const value = key[at];
    text += value === undefined || other[at] === undefined ? "\n" : `${textOf(value)}\n`;
  }
  return text;
}

/** Which parts of a key are known, as in "101". */
const patternOf = (key: Key): string => key.map((value) => (value === undefined ? 0 : 1)).join("");

interface Entry {
  step: Span;
  key: Key;
}

/** Spans indexed by key. The spans that share a key are turned into a searchable `Bucket` on first use. */
export class Partners<Bucket> {
  private readonly entries: Entry[] = [];
  private known: Map<string, Entry[]> | undefined;
  private byPattern: Map<string, Entry[]> | undefined;
  private readonly indexes = new Map<string, Map<string, Entry[]>>();
  private readonly buckets = new Map<Entry[], Bucket>();

  constructor(
    steps: readonly Span[],
    paths: readonly Path[],
    private readonly prepare: (steps: Span[]) => Bucket,
  ) {
    for (const step of steps) for (const key of keysOf(step, paths, "partner")) this.entries.push({ step, key });
  }

  /** The spans that are known to have this key. */
  equalTo(key: Key): Bucket[] {
    if (!isKnown(key)) return [];
    this.known ??= groupBy(this.entries, (entry) => comparableText(entry.key, key));
    return this.bucketOf(this.known.get(comparableText(key, key)));
  }

  /** The spans that have this key, or may have it: they agree with it wherever both are known. */
  possiblyEqualTo(key: Key): Bucket[] {
    this.byPattern ??= groupBy(this.entries, (entry) => patternOf(entry.key));
    return [...this.byPattern].flatMap(([pattern, alike]) => {
      const index = remembered(this.indexes, `${pattern} ${patternOf(key)}`, () =>
        groupBy(alike, (entry) => comparableText(entry.key, key)),
      );
      return this.bucketOf(index.get(comparableText(key, alike[0]?.key ?? [])));
    });
  }

  private bucketOf(entries: Entry[] | undefined): Bucket[] {
    return entries ? [remembered(this.buckets, entries, () => this.prepare(entries.map(({ step }) => step)))] : [];
  }
}

/** `order_id A-1001`, for the known parts of a key. */
const keyText = (key: Key, paths: readonly Path[]): string =>
  key.flatMap((value, at) => (value === undefined ? [] : `${paths[at]?.label} ${shown(value)}`)).join(", ");

/** `issue_refund (order_id A-1001)`. */
export function nameWithKey(step: Span, key: Key, paths: readonly Path[]): string {
  const text = keyText(key, paths);
  return text ? `${nameOf(step)} (${text})` : nameOf(step);
}

/** A clause that names the value that is missing from a span, or undefined if none is missing. */
export function unknownValue(step: Span, paths: readonly Path[]): string | undefined {
  const keys = keysOf(step, paths, "subject");
  const path = paths.find((_, at) => keys.some((key) => key[at] === undefined));
  if (!path) return undefined;
  return path.read(step).state === "absent"
    ? `${nameOf(step)} has nothing at ${shown(path.source)}`
    : `the ${path.label} of ${nameOf(step)} is not recorded in full`;
}

/** A clause that lists the values that the candidate partners had instead. */
export function otherValues(label: string, steps: readonly Span[], paths: readonly Path[]): string {
  const texts = new Set(steps.flatMap((step) => keysOf(step, paths, "partner").map((key) => keyText(key, paths))));
  texts.delete("");
  if (texts.size > 0) return `${label} was only called for ${listed([...texts])}`;
  return `${label} has nothing at ${listed(paths.map((path) => shown(path.source)))}`;
}

/** The steps that have this key or may have it. This is a linear scan, so use it only to explain a verdict. */
export const withKey = (steps: readonly Span[], paths: readonly Path[], key: Key): Span[] =>
  steps.filter((step) =>
    keysOf(step, paths, "partner").some((other) => comparableText(key, other) === comparableText(other, key)),
  );

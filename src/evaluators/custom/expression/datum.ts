import { maskPseudonyms } from "../../../util/pseudonym.js";
import { clip, isMap, REDACTED, type Value } from "../../../util/value.js";

export interface Time {
  kind: "timestamp" | "duration";
  ms: number;
}

/** A value, with what is uncertain about it. */
export interface Datum {
  value: Value;
  /**
   * Why the value is incomplete. With a gap, null means unrecorded, a list may lack items, text is partly hidden, and a
   * number can be anywhere in `range`.
   */
  gap?: string;
  range?: readonly [low: number, high: number];
  /** The variable or field that it was read from. The items of a list share the list's. */
  name?: string;
  /** The items of a list that the expression built. */
  items?: Datum[];
  /** The fields of a map that have gaps of their own. */
  fields?: ReadonlyMap<string, Datum>;
  /** For a timestamp or a duration, whose `value` is its text. */
  time?: Time;
  /** The size of a list that is built on first use. */
  length?: number;
  /** Why nothing is known of it, not even whether it is null. */
  unknown?: string;
}

/**
 * Thrown when a value cannot be computed. It is not an `Error`, which is costly to create, because a comprehension may
 * throw one for every span.
 */
export class Halt {
  constructor(
    readonly status: "inconclusive" | "error",
    readonly why: string,
  ) {}
}

export function doubt(why: string): never {
  throw new Halt("inconclusive", why);
}

export function evaluationError(why: string): never {
  throw new Halt("error", why);
}

/** Counts work, and ends the evaluation when there has been too much. */
export type Charge = (steps: number) => void;

export function recorded(value: Value, name: string | undefined): Datum {
  if (value === null) return { value, name, gap: `\`${name ?? "a value"}\` was not recorded` };
  const hidden = typeof value === "string" && maskPseudonyms(value).includes(REDACTED);
  return hidden ? { value, name, gap: `part of \`${name ?? "the text"}\` was redacted` } : { value, name };
}

export const atLeast = (value: number, gap: string | undefined): Datum =>
  gap ? { value, gap, range: [value, Number.POSITIVE_INFINITY] } : { value };

export const listOf = (items: Datum[], gap?: string): Datum => ({ value: items.map(({ value }) => value), items, gap });

export const known = (datum: Datum): Datum => (datum.unknown ? doubt(datum.unknown) : datum);

/** The value, which must be known in full. */
export const exact = ({ value, gap }: Datum): Value => (gap ? doubt(gap) : value);

/** A short form for a reason, whatever the value's size. */
export function shown(value: Value): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return isMap(value) ? "a map" : JSON.stringify(typeof value === "string" ? clip(value, 80) : value);
}

export function mistyped(datum: Datum, expected: string): never {
  if (datum.value === null) exact(datum);
  return evaluationError(`expected ${expected}, but found ${shown(datum.value)}`);
}

export const truthOf = (datum: Datum): boolean =>
  typeof datum.value === "boolean" ? datum.value : mistyped(datum, "true or false");

/** A list's items, or a map's keys. */
export function itemsOf(datum: Datum, charge: Charge): Datum[] {
  const { value, name, items } = datum;
  const all = Array.isArray(value) ? value : isMap(value) ? Object.keys(value) : mistyped(datum, "a list or a map");
  charge(all.length);
  if (items) return items;
  return all.map((item) => {
    if (typeof item === "string") charge(item.length / 256);
    return recorded(item, name);
  });
}

export function attempt<T>(work: () => T): T | Halt {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof Halt) return thrown;
    throw thrown;
  }
}

/** Whether some item passes. One passing item decides the result, even if others are unknown or throw an error. */
export function some<T>(items: readonly T[], test: (item: T) => boolean, gap?: string): boolean {
  let halt: Halt | undefined;
  for (const item of items) {
    const result = attempt(() => test(item));
    if (result === true) return true;
    if (result !== false && halt?.status !== "inconclusive") halt = result;
  }
  if (halt) throw halt;
  return gap ? doubt(gap) : false;
}

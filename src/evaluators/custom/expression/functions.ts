import { isMap } from "../../../util/value.js";
import {
  atLeast,
  type Charge,
  type Datum,
  doubt,
  evaluationError,
  exact,
  itemsOf,
  listOf,
  mistyped,
  shown,
} from "./datum.js";
import { arithmetic, isLess } from "./operators.js";
import { duration, timestamp } from "./time.js";

/** `f(a, b)` and `a.f(b)` are the same call. */
interface Builtin {
  /** The minimum and maximum number of arguments after the first. */
  takes: readonly [number, number];
  call(subject: Datum, rest: Datum[], charge: Charge): Datum;
}

function partialText(datum: Datum, charge: Charge): string {
  if (typeof datum.value !== "string") return mistyped(datum, "text");
  charge(datum.value.length / 16);
  return datum.value;
}

function text(datum: Datum | undefined, charge: Charge): string {
  return datum ? partialText({ value: exact(datum) }, charge) : "";
}

/** A match in the visible part of a text is certain. No match is inconclusive if part of the text is hidden. */
export const search = (subject: Datum, test: (text: string) => boolean, charge: Charge): Datum => ({
  value: test(partialText(subject, charge)) || (subject.gap ? doubt(subject.gap) : false),
});

const searching = (test: (text: string, part: string) => boolean): Builtin => ({
  takes: [1, 1],
  call: (subject, [part], charge) => search(subject, (whole) => test(whole, text(part, charge)), charge),
});

const rewriting = (rewrite: (text: string) => string): Builtin => ({
  takes: [0, 0],
  call: (subject, _, charge) => ({ value: rewrite(partialText(subject, charge)), gap: subject.gap }),
});

function numberOf(datum: Datum): number {
  if (datum.time) return datum.time.ms / 1000;
  const value = exact(datum);
  const isNumeral = typeof value === "string" && value.length < 400 && value.trim() !== "";
  const number = typeof value === "number" || isNumeral ? Number(value) : Number.NaN;
  return Number.isFinite(number) ? number : evaluationError(`${shown(value)} is not a number`);
}

const converting = (round: (number: number) => number): Builtin => ({
  takes: [0, 0],
  call: (subject) =>
    subject.range
      ? { ...subject, value: round(Number(subject.value)), range: [round(subject.range[0]), round(subject.range[1])] }
      : { value: round(numberOf(subject)) },
});

/** CEL counts text in code points. */
function codePoints(datum: Datum, charge: Charge): string[] {
  const whole = text(datum, charge);
  charge(whole.length / 4);
  return [...whole];
}

function size(subject: Datum, _: Datum[], charge: Charge): Datum {
  if (subject.length !== undefined) return atLeast(subject.length, subject.gap);
  const { value, gap } = subject;
  if (Array.isArray(value)) return atLeast(value.length, gap);
  if (isMap(value)) return { value: itemsOf(subject, charge).length };
  return typeof value === "string"
    ? { value: codePoints(subject, charge).length }
    : mistyped(subject, "text, a list or a map");
}

/** A missing item could be negative, so a list that may lack items has no bound. */
function sum(list: Datum, _: Datum[], charge: Charge): Datum {
  if (!Array.isArray(exact(list))) return mistyped(list, "a list");
  const items = itemsOf(list, charge);
  const zero = items[0]?.time ? duration({ value: "0" }) : { value: 0 };
  return items.reduce((total, item) => arithmetic(total, "+", item), zero);
}

/** Of a list, or of several arguments. */
const extreme = (name: "min" | "max"): Builtin => ({
  takes: [0, 100],
  call(subject, rest, charge) {
    if (rest.length === 0 && !Array.isArray(exact(subject))) return mistyped(subject, "a list");
    const items = rest.length === 0 ? itemsOf(subject, charge) : [subject, ...rest];
    if (items.length === 0) return evaluationError(`an empty list has no ${name}(). Test its size() first`);
    for (const item of items) exact(item);
    return items.reduce((best, item) =>
      (name === "min" ? isLess(item, best, charge) : isLess(best, item, charge)) ? item : best,
    );
  },
});

export const FUNCTIONS = new Map<string, Builtin>(
  Object.entries({
    size: { takes: [0, 0], call: size },
    sum: { takes: [0, 0], call: sum },
    min: extreme("min"),
    max: extreme("max"),
    timestamp: { takes: [0, 0], call: timestamp },
    duration: { takes: [0, 0], call: duration },
    contains: searching((whole, part) => whole.includes(part)),
    startsWith: searching((whole, part) => whole.startsWith(part)),
    endsWith: searching((whole, part) => whole.endsWith(part)),
    lowerAscii: rewriting((whole) => whole.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())),
    upperAscii: rewriting((whole) => whole.replace(/[a-z]+/g, (letters) => letters.toUpperCase())),
    trim: rewriting((whole) => whole.trim()),
    int: converting(Math.trunc),
    double: converting((number) => number),
    string: {
      takes: [0, 0],
      call: (subject) => ({
        value: typeof subject.value === "object" ? mistyped(subject, "text or a number") : String(exact(subject)),
      }),
    },
    substring: {
      takes: [1, 2],
      call: (subject, bounds, charge) => ({
        value: codePoints(subject, charge)
          .slice(...bounds.map(numberOf))
          .join(""),
      }),
    },
    split: {
      takes: [1, 1],
      call(subject, [separator], charge) {
        const parts = text(subject, charge).split(text(separator, charge));
        charge(parts.length);
        return listOf(parts.map((value) => ({ value })));
      },
    },
    join: {
      takes: [0, 1],
      call(subject, [separator], charge) {
        const between = text(separator, charge);
        const items = itemsOf(subject, charge);
        exact(subject);
        charge((items.length * between.length) / 4);
        return { value: items.map((item) => text(item, charge)).join(between) };
      },
    },
  } satisfies Record<string, Builtin>),
);

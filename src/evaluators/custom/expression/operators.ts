import { SPAN_FIELDS } from "../../../trace/view.js";
import { nameHint } from "../../../util/did-you-mean.js";
import { isCutShort, unwrapJson } from "../../../util/json.js";
import { clip, field, isMap, type ValueMap } from "../../../util/value.js";
import {
  type Charge,
  type Datum,
  doubt,
  evaluationError,
  exact,
  itemsOf,
  known,
  listOf,
  mistyped,
  recorded,
  some,
} from "./datum.js";
import { compareTimes, timeArithmetic } from "./time.js";

/** The kinds of span on which a field's absence means that it was not recorded. On others it does not apply. */
const EXPECTED_ON = new Map([
  ["tool", ["tool"]],
  ["arguments", ["tool"]],
  ["result", ["tool"]],
  ["agent", ["agent"]],
  ["model", ["llm", "embedding"]],
  ["usage", ["llm", "embedding"]],
  ["messages", ["llm", "agent"]],
  ["documents", ["retriever", "reranker"]],
]);
const DOCUMENT_KEYS = ["id", "content", "score", "metadata"];

/** Parses a string that contains JSON, as paths do. */
export function parseIfJson(datum: Datum, charge: Charge): Datum {
  if (datum.time || typeof datum.value !== "string") return datum;
  charge(datum.value.length / 4);
  if (isCutShort(datum.value)) doubt(`\`${datum.name ?? "the JSON"}\` was cut short`);
  const value = unwrapJson(datum.value);
  return typeof value === "string" ? { ...datum, value: exact(datum) } : { value, name: datum.name };
}

function spanField(span: ValueMap, key: string): Datum {
  const expected = key === "input" || key === "output" || EXPECTED_ON.get(key)?.includes(String(span.kind));
  return expected ? recorded(null, key) : { value: null };
}

export function fieldOf(holder: Datum, key: string, charge: Charge): Datum {
  const { value: map, name, fields } = holder;
  if (!isMap(map)) return mistyped(holder, `a map with the key "${clip(key, 40)}"`);
  const value = field(map, key);
  const own = fields?.get(key);
  if (own) return known(own);
  const isSpan = (name === "span" || name === "spans") && "start_time" in map && Object.hasOwn(SPAN_FIELDS, key);
  if (isSpan && (value ?? null) === null) return spanField(map, key);
  if (typeof value === "string") charge(value.length / 256);
  if (value !== undefined) return recorded(value, key);
  if (name === "documents" && DOCUMENT_KEYS.includes(key)) return recorded(null, key);
  exact(holder);
  const keys = Object.keys(map);
  charge(keys.length + 50);
  const hint = nameHint(
    clip(key, 40),
    keys.slice(0, 20).map((other) => clip(other, 40)),
  );
  return evaluationError(`there is no key "${clip(key, 40)}". ${hint} Where a key is optional, test it with has()`);
}

export function indexed(holder: Datum, index: Datum, charge: Charge): Datum {
  const key = exact(index);
  if (!Array.isArray(holder.value))
    return fieldOf(holder, typeof key === "object" ? mistyped(index, "a key") : String(key), charge);
  // An index is unreliable if the list may lack items.
  exact(holder);
  if (typeof key !== "number") return mistyped(index, "a whole number");
  const item = holder.value[key];
  if (item === undefined)
    return evaluationError(`a list of ${holder.value.length} has no item ${key}. Test its size() first`);
  return holder.items?.[key] ?? recorded(item, holder.name);
}

const rangeOf = (datum: Datum): readonly [number, number] =>
  typeof datum.value === "number" ? (datum.range ?? [datum.value, datum.value]) : mistyped(datum, "a number");

function requireRecorded(a: Datum, b: Datum): void {
  for (const side of [a, b]) if (side.value === null) exact(side);
}

function equals(a: Datum, b: Datum, charge: Charge): boolean {
  charge(1);
  requireRecorded(a, b);
  if (a.time || b.time) return compareTimes(a, b) === 0;
  const [left, right] = [a.value, b.value];
  const gap = a.gap ?? b.gap;
  if (typeof left === "number" && typeof right === "number") {
    const [[aLow, aHigh], [bLow, bHigh]] = [rangeOf(a), rangeOf(b)];
    return aHigh < bLow || bHigh < aLow ? false : gap ? doubt(gap) : true;
  }
  if (Array.isArray(left) && Array.isArray(right)) {
    if ((!b.gap && left.length > right.length) || (!a.gap && right.length > left.length)) return false;
    if (gap) doubt(gap);
    const others = itemsOf(b, charge);
    return !some([...itemsOf(a, charge).entries()], ([at, item]) => !equals(item, others[at] as Datum, charge));
  }
  if (isMap(left) && isMap(right)) {
    const [keys, others] = [Object.keys(left), Object.keys(right)];
    charge(keys.length + others.length);
    if (keys.length !== others.length || keys.some((key) => !Object.hasOwn(right, key))) return false;
    // A null inside a recorded map was itself recorded.
    const same = (key: string) =>
      (left[key] === null && right[key] === null) || equals(fieldOf(a, key, charge), fieldOf(b, key, charge), charge);
    return !some(keys, (key) => !same(key));
  }
  if (typeof left === "string") charge(left.length / 256);
  return exact(a) === exact(b);
}

export function isLess(a: Datum, b: Datum, charge: Charge): boolean {
  requireRecorded(a, b);
  if (a.time || b.time) return compareTimes(a, b) < 0;
  if (typeof a.value === "string" && typeof b.value === "string") {
    charge(a.value.length / 64);
    return String(exact(a)) < String(exact(b));
  }
  const [[aLow, aHigh], [bLow, bHigh]] = [rangeOf(a), rangeOf(b)];
  return aHigh < bLow ? true : aLow >= bHigh ? false : doubt(a.gap ?? b.gap ?? "a number is not known");
}

function decimalPlaces(number: number): number {
  if (Number.isInteger(number)) return 0;
  const [digits = "", exponent = 0] = String(number).split("e");
  return (digits.split(".")[1]?.length ?? 0) - Number(exponent);
}

const rounded = (number: number, places: number): number =>
  places > 0 && places <= 20 ? Number(number.toFixed(places)) : number;

/** Sums and products are rounded to the decimal places of their exact result, so that 0.1 + 0.2 is 0.3. */
const OPERATIONS = {
  "+": (a, b) => rounded(a + b, Math.max(decimalPlaces(a), decimalPlaces(b))),
  "-": (a, b) => rounded(a - b, Math.max(decimalPlaces(a), decimalPlaces(b))),
  "*": (a, b) => rounded(a * b, decimalPlaces(a) + decimalPlaces(b)),
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
} satisfies Record<string, (a: number, b: number) => number>;

/** The operation must be monotonic in each operand, so that its extremes lie at the ends of their ranges. */
export function arithmetic(a: Datum, sign: keyof typeof OPERATIONS, b: Datum): Datum {
  requireRecorded(a, b);
  const operate = OPERATIONS[sign];
  if (a.time || b.time) return timeArithmetic(a, sign, b, operate);
  const ends = rangeOf(a).flatMap((left) => rangeOf(b).map((right) => operate(left, right)));
  const value = operate(a.value as number, b.value as number);
  const gap = a.gap ?? b.gap;
  if (!gap)
    return Number.isFinite(value)
      ? { value }
      : evaluationError("it divides by zero or overflows. Test the divisor first");
  return ends.some(Number.isNaN) ? doubt(gap) : { value, gap, range: [Math.min(...ends), Math.max(...ends)] };
}

function add(a: Datum, b: Datum, charge: Charge): Datum {
  if (typeof a.value === "string" && typeof b.value === "string" && !a.time && !b.time) {
    charge((a.value.length + b.value.length) / 4);
    return { value: a.value + b.value, gap: a.gap ?? b.gap };
  }
  if (!Array.isArray(a.value) || !Array.isArray(b.value)) return arithmetic(a, "+", b);
  return listOf([...itemsOf(a, charge), ...itemsOf(b, charge)], a.gap ?? b.gap);
}

function isIn(item: Datum, holder: Datum, charge: Charge): boolean {
  const all = parseIfJson(holder, charge);
  if (isMap(all.value) && typeof item.value === "string") return Object.hasOwn(all.value, String(exact(item)));
  return some(itemsOf(all, charge), (other) => equals(item, other, charge), all.gap);
}

const settled = (datum: Datum): Datum => ({ value: exact(datum), time: datum.time });

/** JSON has one kind of number, so these do too: 1 / 2 is 0.5. */
export const OPERATORS = {
  "==": (a, b, charge) => ({ value: equals(a, b, charge) }),
  "!=": (a, b, charge) => ({ value: !equals(a, b, charge) }),
  "<": (a, b, charge) => ({ value: isLess(a, b, charge) }),
  ">": (a, b, charge) => ({ value: isLess(b, a, charge) }),
  "<=": (a, b, charge) => ({ value: !isLess(b, a, charge) }),
  ">=": (a, b, charge) => ({ value: !isLess(a, b, charge) }),
  in: (a, b, charge) => ({ value: isIn(a, b, charge) }),
  "+": add,
  "-": (a, b) => arithmetic(a, "-", b),
  "*": (a, b) => arithmetic(a, "*", b),
  "/": (a, b) => arithmetic(a, "/", b.range && b.range[0] > 0 ? b : settled(b)),
  "%": (a, b) => arithmetic(settled(a), "%", settled(b)),
} satisfies Record<string, (a: Datum, b: Datum, charge: Charge) => Datum>;

import { asText, clip, type Value } from "./value.js";

const MAX_SHOWN_LENGTH = 60;
const MAX_LISTED = 5;

/** A recorded value, short and on one line. */
export const shown = (value: Value): string => clip(asText(value), MAX_SHOWN_LENGTH).replace(/\s+/g, " ") || '""';

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const times = (count: number): string => (count === 1 ? "once" : `${count} times`);

export function listed(items: readonly string[]): string {
  const more = items.length - MAX_LISTED;
  return `${items.slice(0, MAX_LISTED).join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

export function lapse(seconds: number): string {
  const [amount, unit] = seconds < 1 ? [seconds * 1000, "ms"] : [seconds, "s"];
  return `${Number(amount.toFixed(3))} ${unit}`;
}

export const andOthers = (offenders: readonly unknown[]): string =>
  offenders.length > 1 ? ` (and ${offenders.length - 1} more)` : "";

/** Control characters, lone surrogates, line separators, and the marks that reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** User text as one safe line. Characters that a terminal would interpret, or XML reject, are escaped as in JSON. */
export const printable = (text: string): string =>
  text.replace(UNPRINTABLE, (char) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);

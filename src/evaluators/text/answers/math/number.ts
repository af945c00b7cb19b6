/** An exact fraction where possible, otherwise a float. NaN means that the value is undefined. */
export type Amount = { top: bigint; bottom: bigint } | number;

const MAX_BITS = 16_384;
const LIMIT = 1n << BigInt(MAX_BITS);
const FLOAT_ERROR = 1e-9;
/** A decimal with at least this many places is assumed to be rounded. */
const ROUNDED_PLACES = 10;

const magnitude = (integer: bigint): bigint => (integer < 0n ? -integer : integer);
const bitsOf = (integer: bigint): number => magnitude(integer).toString(16).length * 4;

export function fraction(top: bigint, bottom = 1n): Amount {
  if (bottom === 0n || magnitude(top) > LIMIT || magnitude(bottom) > LIMIT) return Number.NaN;
  return bottom < 0n ? { top: -top, bottom: -bottom } : { top, bottom };
}

export function toFloat(amount: Amount): number {
  if (typeof amount === "number") return amount;
  const excess = BigInt(Math.max(0, Math.min(bitsOf(amount.top), bitsOf(amount.bottom)) - 200));
  return Number(amount.top >> excess) / Number(amount.bottom >> excess);
}

export function decimal(text: string): Amount {
  const [digits = "", exponent = "0"] = text.toLowerCase().split("e");
  const [whole = "", places = ""] = digits.split(".");
  if (places.length >= ROUNDED_PLACES) return Number(text);
  const value = fraction(BigInt(whole + places), 10n ** BigInt(places.length));
  return multiply(value, power(fraction(10n), fraction(BigInt(exponent))));
}

export const add = (a: Amount, b: Amount): Amount =>
  typeof a === "number" || typeof b === "number"
    ? toFloat(a) + toFloat(b)
    : fraction(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom);

export const multiply = (a: Amount, b: Amount): Amount =>
  typeof a === "number" || typeof b === "number"
    ? toFloat(a) * toFloat(b)
    : fraction(a.top * b.top, a.bottom * b.bottom);

export const negate = (a: Amount): Amount => multiply(a, fraction(-1n));
export const subtract = (a: Amount, b: Amount): Amount => add(a, negate(b));
export const absolute = (a: Amount): Amount => (typeof a === "number" ? Math.abs(a) : { ...a, top: magnitude(a.top) });
export const divide = (a: Amount, b: Amount): Amount =>
  multiply(a, typeof b === "number" ? 1 / b : fraction(b.bottom, b.top));

const integerOf = (a: Amount): bigint | undefined =>
  typeof a !== "number" && a.top % a.bottom === 0n ? a.top / a.bottom : undefined;

export function power(base: Amount, exponent: Amount): Amount {
  const whole = integerOf(exponent);
  if (typeof base === "number" || whole === undefined) {
    const isOddRoot = typeof exponent !== "number" && exponent.bottom % 2n === 1n && exponent.top % 2n !== 0n;
    const [x, y] = [toFloat(base), toFloat(exponent)];
    return x < 0 && isOddRoot ? -((-x) ** y) : x ** y;
  }
  const times = magnitude(whole);
  if (Math.max(bitsOf(base.top), bitsOf(base.bottom)) * Number(times) > 4 * MAX_BITS) return Number.NaN;
  const [top, bottom] = [base.top ** times, base.bottom ** times];
  return whole < 0n ? fraction(bottom, top) : fraction(top, bottom);
}

export function factorial(a: Amount): Amount {
  const whole = integerOf(a);
  if (whole === undefined || whole < 0n || whole > 500n) return Number.NaN;
  let product = 1n;
  for (let factor = 2n; factor <= whole; factor++) product *= factor;
  return fraction(product);
}

export const hasValue = (a: Amount): boolean => typeof a !== "number" || Number.isFinite(a);

/** Whether `a` is within the relative `tolerance` of `b`. With no tolerance, fractions are compared exactly. */
export function isClose(a: Amount, b: Amount, tolerance: number): boolean {
  const exact = typeof a !== "number" && typeof b !== "number";
  if (exact && a.top * b.bottom === b.top * a.bottom) return true;
  if (exact && tolerance === 0) return false;
  const [x, y] = [toFloat(a), toFloat(b)];
  if (!Number.isFinite(x) || !Number.isFinite(y)) return false;
  // A relative tolerance does not work at zero, so use an absolute one for rounding errors such as in sin(pi).
  if (!exact && (x === 0 || y === 0)) return Math.abs(x - y) < 1e-14;
  return Math.abs(x - y) <= Math.max(tolerance, exact ? 0 : FLOAT_ERROR) * Math.abs(y);
}

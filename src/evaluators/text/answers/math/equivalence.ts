import { allOf, MAYBE, NO, someOf, type Truth, truthOf, YES } from "../../../../query/three-valued-logic.js";
import type { Quantity, Term } from "./notation.js";
import { type Amount, divide, fraction, hasValue, isClose, subtract } from "./number.js";
import type { Formula } from "./parse.js";

const POINTS = 16;
const MIN_POINTS = 3;

/** A variable's value at a point, seeded by both. The first half of the points are positive, so that roots exist. */
function valueAt(point: number, name: string): Amount {
  let hash = point + 1;
  for (const char of `${name}..`) hash = Math.imul(hash ^ (hash >>> 15) ^ char.charCodeAt(0), 0x9e3779b1) >>> 0;
  const size = BigInt(1 + ((hash >>> 8) % (point % 2 ? 2003 : 20_011)));
  return fraction(point >= POINTS / 2 && hash >>> 31 ? -size : size, 1009n);
}

/**
 * Evaluates both formulas at each sample point where both are defined. One point is enough if neither has a variable.
 */
function samples(a: Formula, b: Formula): [Amount, Amount][] | undefined {
  const pairs: [Amount, Amount][] = [];
  let varies = false;
  for (let point = 0; point < POINTS; point++) {
    const variable = (name: string) => {
      varies = true;
      return valueAt(point, name);
    };
    const pair: [Amount, Amount] = [a(variable), b(variable)];
    if (pair.every(hasValue)) pairs.push(pair);
    if (!varies) break;
  }
  return pairs.length >= (varies ? MIN_POINTS : 1) ? pairs : undefined;
}

function sameFormula(a: Formula, b: Formula, tolerance: number): Truth {
  const pairs = samples(a, b);
  return pairs ? truthOf(pairs.every(([x, y]) => isClose(x, y, tolerance))) : MAYBE;
}

/** Two equations are equivalent if (left - right) of one is a constant multiple of (left - right) of the other. */
function sameEquation(aLeft: Formula, aRight: Formula, bLeft: Formula, bRight: Formula): Truth {
  const pairs = samples(
    (at) => subtract(aLeft(at), aRight(at)),
    (at) => subtract(bLeft(at), bRight(at)),
  );
  const [first, ...rest] = pairs?.map(([a, b]) => divide(a, b)).filter(hasValue) ?? [];
  if (first === undefined) return MAYBE;
  return truthOf(!isClose(first, fraction(0n), 0) && rest.every((ratio) => isClose(ratio, first, 0)));
}

const hundredth =
  (formula: Formula): Formula =>
  (at) =>
    divide(formula(at), fraction(100n));

function sameTerm(answer: Term, reference: Term, tolerance: number): Truth {
  if (answer.unit && reference.unit && answer.unit !== reference.unit) return MAYBE;
  if (answer.left && reference.left) {
    if (!answer.named || !reference.named || sameFormula(answer.left, reference.left, 0) !== YES) {
      return sameEquation(answer.left, answer.value, reference.left, reference.value);
    }
  } else if (!reference.named) return NO;

  const readings: [Formula, Formula][] = [[answer.value, reference.value]];
  if (answer.percent && !reference.percent) readings.push([hundredth(answer.value), reference.value]);
  if (reference.percent && !answer.percent) readings.push([answer.value, hundredth(reference.value)]);
  return someOf(readings, ([a, b]) => sameFormula(a, b, tolerance));
}

/** `MAYBE` where the units differ, or where a side has no value to compare. */
export function sameQuantity(answer: Quantity, reference: Quantity, tolerance: number): Truth {
  if (answer.terms.length !== reference.terms.length) return NO;
  if (answer.brackets && reference.brackets && answer.brackets !== reference.brackets) return NO;
  if (reference.brackets) {
    return allOf(reference.terms.entries(), ([at, term]) => sameTerm(answer.terms[at] ?? term, term, tolerance));
  }
  const left = [...answer.terms];
  return allOf(reference.terms, (wanted) => {
    const truths = left.map((term) => sameTerm(term, wanted, tolerance));
    if (truths.includes(YES)) left.splice(truths.indexOf(YES), 1);
    return someOf(truths, (truth) => truth);
  });
}

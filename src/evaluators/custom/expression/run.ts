import { clip } from "../../../util/value.js";
import type { CelEvaluation } from "./compile.js";
import { type Charge, shown } from "./datum.js";

/** Enough for a few loops over the largest trace, but not for nested loops over it. */
export const MAX_STEPS = 5_000_000;

export class TooManySteps extends Error {}

export function stepLimit(limit = MAX_STEPS): Charge {
  let steps = 0;
  return (more) => {
    steps += more;
    if (steps > limit)
      throw new TooManySteps(`The expression takes over ${limit} steps. Nest fewer comprehensions, or use a contract.`);
  };
}

export const newRun = (charge: Charge, names: CelEvaluation["names"] = new Map()): CelEvaluation => ({
  names,
  read: new Map(),
  witnesses: [],
  charge,
});

export const quotedSource = (source: string): string => `\`${clip(source.trim().replace(/\s*\n\s*/g, " "), 300)}\``;

/** `, where a is 1, b is 2`, or nothing. */
export function valuesRead({ read }: CelEvaluation): string {
  const values = [...read]
    .slice(0, 10)
    .map(([text, found]) => `${clip(text.replace(/\s+/g, " "), 80)} is ${shown(found)}`);
  return values.length > 0 ? `, where ${values.join(", ")}` : "";
}

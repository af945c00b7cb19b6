import { distance } from "fastest-levenshtein";
import { clip } from "./value.js";

const squash = (name: string) => name.toLowerCase().replaceAll(/[_-]/g, "");

/** The valid name that was most likely meant, if any is close enough for `name` to be a typo. */
export function nearest(name: string, valid: readonly string[]): string | undefined {
  const given = squash(name.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(given.length > 4 ? 2 : given.length > 2 ? 1 : 0, Math.floor(given.length / 3)) + 1;
  for (const candidate of valid) {
    const other = squash(candidate);
    const swapped = [...given].sort().join("") === [...other].sort().join("");
    const apart = Math.min(distance(given, other), swapped ? 1 : Number.POSITIVE_INFINITY);
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

/** `Did you mean "name"?`, or the valid names where none is near. */
export function nameHint(name: string, valid: readonly string[]): string {
  const meant = nearest(name, valid) ?? valid.find((other) => name.length > 3 && squash(other).includes(squash(name)));
  if (meant) return `Did you mean "${meant}"?`;
  return valid.length > 0 ? `Use one of: ${valid.join(", ")}.` : "There are none to choose from.";
}

export const unknownName = (what: string, name: string, valid: readonly string[]): string =>
  `Unknown ${what} ${JSON.stringify(clip(name, 80))}. ${nameHint(name, valid)}`;

import { withStandardRedactions } from "../../dialects/markers/redactions.js";
import { field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import { hidesStructure, inOrder, sameValue, unwrap } from "../compare.js";
import { allOf, either, MAYBE, NO, negate, someOf, type Truth, truthOf, YES } from "../three-valued-logic.js";
import type { PathResult } from "../types.js";
import { flattenedUnder, unflatten } from "./flattened-keys.js";
import { sliceOf } from "./slice.js";
import type { Comparator, Filter, Operand, Segment } from "./syntax.js";

const INDEX = /^-?\d+$/;
const ORDERING_OF = { "<": "lt", "<=": "lte", ">": "gt", ">=": "gte" } as const;

/** One evaluation of a path, a segment at a time, because any value on the way may be JSON text to parse. */
export class Walk {
  /** True once the path has reached missing content. */
  private lost = false;

  /** `incomplete` is a map or a list that is known to have lost entries. */
  constructor(private readonly incomplete?: Value) {}

  run(segments: readonly Segment[], start: Value): PathResult {
    let targets = [start];
    for (const segment of segments) {
      const next: Value[] = [];
      for (const target of targets) this.select(segment, target, next);
      targets = next;
    }
    const values = targets
      .map((target) => (target === this.incomplete ? target : withStandardRedactions(target)))
      .filter((target) => target !== REDACTED);
    const lost = this.lost || values.length < targets.length || values.some((value) => value === this.incomplete);
    if (values.length === 0) return { state: lost ? "unrecorded" : "absent" };
    const value = values.length === 1 ? (values[0] ?? null) : values;
    return lost ? { state: "found", value, values, partial: true } : { state: "found", value, values };
  }

  private select(segment: Segment, value: Value, into: Value[]): void {
    switch (segment.type) {
      case "keys": {
        const found = this.follow(value, segment.keys);
        if (found !== undefined) into.push(found);
        return;
      }
      case "union":
        for (const choice of segment.choices) this.select(choice, value, into);
        return;
      case "wildcard":
        for (const item of this.itemsOf(value)) into.push(item);
        return;
      case "slice": {
        const list = this.open(value);
        // In a list that lost entries, no index is reliable.
        if (value === this.incomplete) this.lost = true;
        else if (Array.isArray(list)) for (const item of sliceOf(list, segment)) into.push(item);
        return;
      }
      case "filter":
        for (const item of this.itemsOf(value)) {
          const truth = passes(segment.filter, item);
          if (truth === YES) into.push(item);
          if (truth === MAYBE) this.lost = true;
        }
        return;
      case "descent":
        this.descend(value, into);
    }
  }

  private open(value: Value): ValueMap | Value[] | undefined {
    const opened = unwrap(value);
    if (isMap(opened) || Array.isArray(opened)) return opened;
    if (hidesStructure(opened)) this.lost = true;
    return undefined;
  }

  private itemsOf(value: Value): Value[] {
    if (value === this.incomplete) this.lost = true;
    return Object.values(this.open(value) ?? []);
  }

  private descend(value: Value, into: Value[]): void {
    const stack = [value];
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      if (next === this.incomplete) this.lost = true;
      const opened = this.open(next);
      if (!opened) continue;
      const nested = isMap(opened) ? unflatten(opened) : opened;
      into.push(nested);
      for (const item of this.itemsOf(nested).reverse()) stack.push(item);
    }
  }

  private follow(value: Value, keys: readonly string[]): Value | undefined {
    const [key] = keys;
    if (key === undefined) return value;
    const opened = this.open(value);
    if (!opened) return undefined;
    if (isMap(opened)) return this.followInMap(opened, keys);
    if (opened === this.incomplete) {
      // In a list that lost entries, no index is reliable.
      this.lost = true;
      return undefined;
    }
    const item = key === "length" ? opened.length : INDEX.test(key) ? opened.at(Number(key)) : undefined;
    return item === undefined ? undefined : this.follow(item, keys.slice(1));
  }

  private followInMap(map: ValueMap, keys: readonly string[]): Value | undefined {
    const lostBefore = this.lost;
    const whole = keys.join(".");
    // The longest flattened key goes first: `ai.prompt.messages` before `messages` in the JSON of `ai.prompt`.
    for (let count = keys.length, end = whole.length; count > 0; end -= (keys[--count]?.length ?? 0) + 1) {
      const own = field(map, whole.slice(0, end));
      const found = own === undefined ? undefined : this.follow(own, keys.slice(count));
      if (found !== undefined) return found;
    }
    const gathered = flattenedUnder(map, whole);
    // A value built from flattened keys does not depend on a shorter key that could not be read.
    if (gathered !== undefined) this.lost = lostBefore;
    if (map === this.incomplete) this.lost = true;
    if (gathered !== undefined || keys.at(-1) !== "length" || map === this.incomplete) return gathered;
    const list = flattenedUnder(map, keys.slice(0, -1).join("."));
    return Array.isArray(list) ? list.length : undefined;
  }
}

const resolve = (operand: Operand, item: Value): PathResult =>
  "literal" in operand
    ? { state: "found", value: operand.literal, values: [operand.literal] }
    : new Walk().run(operand.relative, item);

function passes(filter: Filter, item: Value): Truth {
  switch (filter.type) {
    case "and":
      return allOf(filter.parts, (part) => passes(part, item));
    case "or":
      return someOf(filter.parts, (part) => passes(part, item));
    case "not":
      return negate(passes(filter.part, item));
    case "truthy": {
      const result = resolve(filter.operand, item);
      return result.state === "unrecorded" ? MAYBE : truthOf(result.state === "found" && Boolean(result.value));
    }
    case "compare":
      return compare(resolve(filter.left, item), filter.comparator, resolve(filter.right, item));
  }
}

/** RFC 9535, section 2.3.5.2.2: a missing value equals only another missing value, and `<=` means `<` or `==`. */
function compare(left: PathResult, comparator: Comparator, right: PathResult): Truth {
  if (left.state === "unrecorded" || right.state === "unrecorded") return MAYBE;
  const bothFound = left.state === "found" && right.state === "found";
  const equal = () => (bothFound ? sameValue(left.value, right.value) : truthOf(left.state === right.state));
  if (comparator === "==") return equal();
  if (comparator === "!=") return negate(equal());
  const ordered = bothFound ? inOrder(left.value, ORDERING_OF[comparator], right.value) : NO;
  return comparator.endsWith("=") ? either(ordered, equal()) : ordered;
}

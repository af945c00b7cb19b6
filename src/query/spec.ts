import type { CallOutcome } from "../trace/span.js";
import { SPAN_KINDS, type Span, type SpanKind } from "../trace/span.js";
import type { ValueMap } from "../util/value.js";
import { nameMatcher } from "../util/wildcards.js";
import type { Regex } from "./regex.js";
import type { Where } from "./where.js";

/** What a `min_` and a `max_` key can bound. */
export const MEASURES = ["duration", "child_count", "descendant_count", "depth"] as const;
export type Measure = (typeof MEASURES)[number];

/** The keys whose value is a query about other steps. */
export const RELATIONS = [
  "some_child_has",
  "all_children_have",
  "no_child_has",
  "some_descendant_has",
  "all_descendants_have",
  "no_descendant_has",
  "some_ancestor_has",
  "all_ancestors_have",
  "no_ancestor_has",
  "preceded_by",
  "followed_by",
  "overlaps",
  "linked_to",
] as const;
export type Relation = (typeof RELATIONS)[number];

/** A query as it was written, once validated. */
export interface QuerySpec
  extends Partial<Record<`${"min" | "max"}_${Measure}`, number>>,
    Partial<Record<"kind" | "tool" | "agent" | "model" | "service" | "has_event", string[]>>,
    Partial<Record<Relation | "not_" | "stop_recursing_when", QuerySpec>> {
  name_equals?: string;
  name_contains?: string;
  name_matches_regex?: Regex;
  has_attributes?: ValueMap;
  has_attribute_keys?: string[];
  has_status?: Span["status"];
  failed?: boolean;
  outcome?: CallOutcome[];
  where?: Where[];
  and_?: QuerySpec[];
  or_?: QuerySpec[];
}

export const keysGiven = (spec: QuerySpec): (keyof QuerySpec)[] =>
  (Object.keys(spec) as (keyof QuerySpec)[]).filter((key) => spec[key] !== undefined);

export const kindsNamed = (patterns: readonly string[]): SpanKind[] => SPAN_KINDS.filter(nameMatcher(patterns));

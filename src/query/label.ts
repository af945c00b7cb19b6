import { clip, type Value } from "../util/value.js";
import { keysGiven, MEASURES, type Measure, type QuerySpec, RELATIONS, type Relation } from "./spec.js";
import type { Where } from "./where.js";

const MAX_LABEL_LENGTH = 160;

const RELATION_WORDS: Record<Relation, string> = {
  some_child_has: "directly above",
  all_children_have: "whose every child is",
  no_child_has: "not directly above",
  some_descendant_has: "containing",
  all_descendants_have: "whose every descendant is",
  no_descendant_has: "not containing",
  some_ancestor_has: "under",
  all_ancestors_have: "whose every ancestor is",
  no_ancestor_has: "not under",
  preceded_by: "preceded by",
  followed_by: "followed by",
  overlaps: "overlapping",
  linked_to: "linked to",
};

const MEASURE_WORDS: Record<Measure, (range: string) => string> = {
  duration: (range) => `lasting ${range} s`,
  child_count: (range) => `with a child count of ${range}`,
  descendant_count: (range) => `with a descendant count of ${range}`,
  depth: (range) => `at a depth of ${range}`,
};

const shown = (value: Value): string => clip(JSON.stringify(value), 40);
const oneOf = (names: readonly string[]): string => names.join(" or ");
const withArticle = (noun: string): string => `${/^(?:[aeiou]|llm)/.test(noun) ? "an" : "a"} ${noun}`;

function rangeOf(min: number | undefined, max: number | undefined): string | undefined {
  if (min === undefined) return max === undefined ? undefined : `at most ${max}`;
  return max === undefined ? `at least ${min}` : min === max ? `${min}` : `${min} to ${max}`;
}

function whereClause(where: Where): string {
  if (where.exists === false) return `without ${where.path.label}`;
  const tests = [
    where.equals !== undefined && shown(where.equals),
    where.in && oneOf(where.in.map(shown)),
    where.contains !== undefined && `containing ${shown(where.contains)}`,
    where.matches && `matching /${clip(where.matches.source, 40)}/`,
    where.gt !== undefined && `above ${where.gt}`,
    where.gte !== undefined && `at least ${where.gte}`,
    where.lt !== undefined && `below ${where.lt}`,
    where.lte !== undefined && `at most ${where.lte}`,
  ];
  return `with ${where.path.label} ${tests.filter(Boolean).join(" and ")}`.trimEnd();
}

function* clausesOf(spec: QuerySpec): Generator<string> {
  if (spec.name_equals !== undefined) yield `named ${shown(spec.name_equals)}`;
  if (spec.name_contains !== undefined) yield `with ${shown(spec.name_contains)} in its name`;
  if (spec.name_matches_regex) yield `with a name matching /${clip(spec.name_matches_regex.source, 40)}/`;
  if (spec.model) yield `using ${oneOf(spec.model)}`;
  if (spec.agent) yield `of the agent ${oneOf(spec.agent)}`;
  if (spec.service) yield `in the service ${oneOf(spec.service)}`;
  if (spec.outcome) yield `with the outcome ${spec.outcome.join(" or ")}`;
  if (spec.failed !== undefined) yield spec.failed ? "that failed" : "that did not fail";
  if (spec.has_status) yield `with status ${spec.has_status}`;
  for (const [key, value] of Object.entries(spec.has_attributes ?? {})) yield `with ${key} ${shown(value)}`;
  for (const key of spec.has_attribute_keys ?? []) yield `with the attribute ${key}`;
  if (spec.has_event) yield `with the event ${oneOf(spec.has_event)}`;
  yield* (spec.where ?? []).map(whereClause);
  for (const measure of MEASURES) {
    const range = rangeOf(spec[`min_${measure}`], spec[`max_${measure}`]);
    if (range) yield MEASURE_WORDS[measure](range);
  }
  for (const relation of RELATIONS) {
    const other = spec[relation];
    if (other) yield `${RELATION_WORDS[relation]} ${labelOf(other)}`;
  }
  if (spec.and_) yield `that is ${spec.and_.map(labelOf).join(" and ")}`;
  if (spec.or_) yield `that is ${oneOf(spec.or_.map(labelOf))}`;
  if (spec.not_) yield `other than ${labelOf(spec.not_)}`;
}

/** Merges `and_` into the query itself if no key appears twice, so that the label reads as one phrase. */
function folded(spec: QuerySpec): QuerySpec {
  const { and_ = [], ...own } = spec;
  const parts = [own, ...and_.map(folded)];
  const keys = parts.flatMap(keysGiven);
  return new Set(keys).size === keys.length ? parts.reduce((all, part) => Object.assign(all, part), {}) : spec;
}

function phraseOf(spec: QuerySpec): string {
  const { tool, kind, agent, or_ } = spec;
  const keys = keysGiven(spec);
  if (or_ && keys.length === 1) return oneOf(or_.map(labelOf));
  if (agent && (keys.length === 1 || (keys.length === 2 && kind?.join() === "agent"))) {
    return `the agent ${oneOf(agent)}`;
  }
  const anyTool = tool?.includes("*");
  const noun = anyTool ? "a tool call" : tool ? oneOf(tool) : withArticle(kind ? `${oneOf(kind)} span` : "span");
  return [noun, ...clausesOf(spec)].join(" ");
}

/** A noun phrase for what the query matches: `issue_refund with amount above 100`, `an llm span that failed`. */
export const labelOf = (spec: QuerySpec): string => clip(phraseOf(folded(spec)), MAX_LABEL_LENGTH);

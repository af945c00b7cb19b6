import { z } from "zod";
import { SPAN_STATUSES } from "../trace/raw.js";
import { CALL_OUTCOMES, SPAN_KINDS } from "../trace/span.js";
import { nameHint } from "../util/did-you-mean.js";
import { InputError } from "../util/errors.js";
import { clip, isMap, type ValueMap } from "../util/value.js";
import { compileSpec } from "./compile.js";
import { holdsTooMany, literalSchema, MAX_VALUES, oneOrList } from "./input-limits.js";
import { regexSchema } from "./regex.js";
import { kindsNamed, MEASURES, type QuerySpec, RELATIONS } from "./spec.js";
import type { Query } from "./types.js";
import { whereSchema } from "./where.js";

const DEFAULT_MAX_DEPTH = 32;
let maxDepth = DEFAULT_MAX_DEPTH;

/** Sets how deep the queries that are read from now on may nest; with no argument, restores the default. */
export function setMaxQueryDepth(levels = DEFAULT_MAX_DEPTH): void {
  maxDepth = levels;
}

const NESTING_KEYS = [...RELATIONS, "not_", "stop_recursing_when", "and_", "or_"];

/** Iterates by level, because the input may nest deeper than the stack allows, or contain itself through a YAML alias. */
function nestsTooDeep(source: unknown): boolean {
  let level = [source].filter(isMap);
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > maxDepth) return true;
    level = [...new Set(level.flatMap((query) => NESTING_KEYS.flatMap((key) => query[key] ?? [])))].filter(isMap);
  }
  return false;
}

const text = z.string().min(1, "The text is empty. Write one, or drop the key.");
const names = (description: string) => oneOrList(text).describe(`${description} A name, a * pattern or a list.`);
const seconds = (description: string) => z.number().nonnegative().describe(description);
const count = (description: string) => z.int().nonnegative().describe(description);

const kind = z.string().refine((name) => kindsNamed([name]).length > 0, {
  error: ({ input }) => `There is no kind "${clip(String(input), 40)}". ${nameHint(String(input), SPAN_KINDS)}`,
});

const attributes = literalSchema
  .refine(isMap, "Expected a map from attribute keys to values. To ask for keys alone, use has_attribute_keys.")
  .meta({ type: "object" }) as z.ZodType<ValueMap>;

const nested: z.ZodType<QuerySpec> = z.lazy(() => specSchema);
const queries = (key: string) => z.array(nested).min(1, `"${key}" is empty. List at least one query, or drop it.`);

const specSchema: z.ZodType<QuerySpec> = z
  .strictObject({
    kind: oneOrList(kind).describe(`The span's kind, or a list of kinds: ${SPAN_KINDS.join(", ")}.`),
    tool: names("The tool that was called."),
    agent: names("The agent that ran the step; alone, the agent's own span."),
    model: names("The model that was called."),
    service: names("The service that sent the span."),
    failed: z.boolean().describe("True for a step that failed or was denied; false for one that succeeded."),
    outcome: oneOrList(z.enum(CALL_OUTCOMES)).describe("The step has this outcome, or one of these."),
    has_event: names("An event on the span."),
    where: oneOrList(whereSchema).describe("A path with comparisons, or a list of them that must all hold."),
    name_equals: z.string().describe("The span's name is this."),
    name_contains: text.describe("The span's name contains this text."),
    name_matches_regex: regexSchema.describe("This regular expression matches at the start of the span's name."),
    has_attributes: attributes.describe("The span has these attributes with these values."),
    has_attribute_keys: z.array(z.string()).describe("The span has all these attributes."),
    has_status: z.enum(SPAN_STATUSES).describe("The span's OpenTelemetry status."),
    min_duration: seconds("The span lasted at least this many seconds."),
    max_duration: seconds("The span lasted at most this many seconds."),
    not_: nested.describe("The span does not match this query."),
    and_: queries("and_").describe("The span matches all of these queries."),
    or_: queries("or_").describe("The span matches one of these queries."),
    min_child_count: count("The span has at least this many children."),
    max_child_count: count("The span has at most this many children."),
    some_child_has: nested.describe("Some child matches."),
    all_children_have: nested.describe("Every child matches."),
    no_child_has: nested.describe("No child matches."),
    min_descendant_count: count("The span has at least this many descendants."),
    max_descendant_count: count("The span has at most this many descendants."),
    some_descendant_has: nested.describe("Some descendant matches."),
    all_descendants_have: nested.describe("Every descendant matches."),
    no_descendant_has: nested.describe("No descendant matches."),
    min_depth: count("The span has at least this many ancestors."),
    max_depth: count("The span has at most this many ancestors."),
    some_ancestor_has: nested.describe("Some ancestor matches."),
    all_ancestors_have: nested.describe("Every ancestor matches."),
    no_ancestor_has: nested.describe("No ancestor matches."),
    stop_recursing_when: nested.describe("Searches of ancestors and descendants go no further than such a span."),
    preceded_by: nested.describe("A matching step ended before this one started."),
    followed_by: nested.describe("A matching step started after this one ended."),
    overlaps: nested.describe("Another matching step ran at the same time."),
    linked_to: nested.describe("The span has a link to a matching span."),
  })
  .partial()
  .superRefine((spec, context) => {
    for (const measure of MEASURES) {
      const [min, max] = [spec[`min_${measure}`], spec[`max_${measure}`]];
      if (min === undefined || max === undefined || min <= max) continue;
      context.addIssue({
        code: "custom",
        path: [`min_${measure}`],
        message: `min_${measure} (${min}) is above max_${measure} (${max}), so no span can match. Swap them or drop one.`,
      });
    }
  })
  .meta({ id: "SpanQuery", description: "A span query. Every condition in it must hold." });

export const querySchema: z.ZodType<Query> = z.preprocess((source, context) => {
  if (nestsTooDeep(source)) {
    const message = `The query nests more than ${maxDepth} levels deep. Flatten it: "and_" and "or_" take lists.`;
    context.issues.push({ code: "custom", message, input: undefined });
  } else if (holdsTooMany(source)) {
    const message = `The query holds more than ${MAX_VALUES} values. Shorten its lists, or use a * pattern.`;
    context.issues.push({ code: "custom", message, input: undefined });
  }
  return source;
}, specSchema.transform(compileSpec));

/** For queries that are written in code. Users' queries go through `querySchema`, as part of the enclosing schema. */
export function compileQuery(source: unknown): Query {
  const result = querySchema.safeParse(source);
  if (result.success) return result.data;
  throw new InputError("invalid_query", z.prettifyError(result.error), { cause: result.error });
}

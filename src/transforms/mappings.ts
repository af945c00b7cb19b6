import { z } from "zod";
import { oneOrList } from "../query/input-limits.js";
import { pathSchema } from "../query/path/compile.js";
import { querySchema } from "../query/schema.js";
import { YES } from "../query/three-valued-logic.js";
import type { Path } from "../query/types.js";
import type { MappedSpan, NormalizeOptions } from "../trace/normalize-options.js";
import { SPAN_KINDS, type Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { Value } from "../util/value.js";

const paths = (what: string) =>
  oneOrList(pathSchema).optional().describe(`A path to ${what}, or a list of paths of which the first found wins.`);

const pathFields = {
  tool: paths("the tool's name"),
  agent: paths("the agent's name"),
  model: paths("the model's name"),
  input: paths("the input (a tool's arguments, a model's prompt)"),
  output: paths("the output (a tool's result, a model's reply)"),
  documents: paths("the retrieved documents"),
};
const PATH_FIELDS = Object.keys(pathFields) as (keyof typeof pathFields)[];

const mappingSchema = z
  .strictObject({
    match: querySchema.describe("The spans that this entry describes."),
    kind: z.enum(SPAN_KINDS).optional().describe("The kind that they have."),
    ...pathFields,
    failed: querySchema.optional().describe("A span that also matches this query has failed."),
    side_call: z
      .boolean()
      .optional()
      .describe(
        "Whether the model calls in these spans only do side work, such as writing a title, and never answer the user.",
      ),
  })
  .superRefine((mapping, context) => {
    if (context.issues.length > 0 || Object.keys(mapping).length > 1) return;
    const message = `This mapping changes nothing. Add one of: kind, ${PATH_FIELDS.join(", ")}, failed, side_call.`;
    context.addIssue({ code: "custom", message });
  });
type Mapping = z.output<typeof mappingSchema>;

function firstFound(choices: readonly Path[], span: Span): Value | undefined {
  for (const path of choices) {
    const result = path.read(span);
    if (result.state === "found" && result.value !== null) return result.value;
  }
  return undefined;
}

function apply(mapping: Mapping, trace: Trace, span: Span): MappedSpan {
  const mapped: MappedSpan = mapping.kind ? { kind: mapping.kind } : {};
  for (const key of PATH_FIELDS) {
    const value = firstFound(mapping[key] ?? [], span);
    if (value !== undefined) mapped[key] = value;
  }
  // The query only adds failures: an error status is still a failure if the query does not match.
  if (mapping.failed?.test(trace, span) === YES) mapped.failed = true;
  if (mapping.side_call !== undefined) mapped.sideCall = mapping.side_call;
  return mapped;
}

/** The config's `span_mappings`. A span is read by the first entry that matches it. */
export const spanMappingsSchema: z.ZodType<NonNullable<NormalizeOptions["mapSpans"]>> = z
  .array(mappingSchema)
  .transform((mappings) => (unmerged: Trace) => {
    const mapped = new Map<Span, MappedSpan>();
    for (const mapping of mappings) {
      for (const span of mapping.match.select(unmerged).matches) {
        if (!mapped.has(span)) mapped.set(span, apply(mapping, unmerged, span));
      }
    }
    return mapped;
  });

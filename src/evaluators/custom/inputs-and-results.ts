// Builds the inputs of custom evaluators and parses their results, wherever they run.

import { z } from "zod";
import { literalSchema } from "../../query/input-limits.js";
import { perTrace } from "../../trace/per-trace.js";
import type { Span } from "../../trace/span.js";
import type { Trace } from "../../trace/trace.js";
import { spanView, type TraceView, traceView } from "../../trace/view.js";
import { clip, isMap, type ValueMap } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { errored, type Outcome, STATUSES } from "../outcome.js";
import { parseExplained, problemsOf } from "../validation-problems.js";
import type { Inputs } from "./definition.js";

const MAX_DETAILS_LENGTH = 65_536;
const FORMS =
  "Return true or false, a number from 0 to 1, a label, null to skip, or {status, value, label, reason, span_ids, details}";

// Under `each`, a check runs once for every span, so data about the whole trace is cached.
export const viewOf: (trace: Trace) => TraceView = perTrace(traceView);
export const spansById: (trace: Trace) => Map<string, Span> = perTrace(
  ({ spans }) => new Map(spans.map((span) => [span.spanId, span])),
);

export const inputsOf = ({ rule, span, variables, required }: CheckContext, args: ValueMap): Inputs => ({
  rule,
  span: span ? spanView(span) : null,
  variables: variables as Inputs["variables"],
  scores: required as unknown as Inputs["scores"],
  args,
});

const RANGE = "A value must be from 0 to 1. Divide it by its maximum, or compare it with a limit.";

const resultSchema = z.strictObject({
  status: z.enum(STATUSES).nullish(),
  value: z.union([z.boolean(), z.number().min(0, RANGE).max(1, RANGE)]).nullish(),
  label: z.string().min(1, "A label cannot be empty.").max(200, "A label has at most 200 characters.").nullish(),
  reason: z.string().nullish(),
  span_ids: z.array(z.string()).nullish(),
  details: z.unknown().optional(),
});

function expandShorthand(returned: unknown): unknown {
  if (returned === null) return { status: "skip" };
  if (typeof returned === "string") return { label: returned };
  return typeof returned === "boolean" || typeof returned === "number" ? { value: returned } : returned;
}

/** A copy made through JSON, or undefined if the details cannot be stored. */
function storable(details: unknown): ValueMap | undefined {
  try {
    const text = JSON.stringify(details);
    const copy: unknown = text.length <= MAX_DETAILS_LENGTH && JSON.parse(text);
    return isMap(copy) && literalSchema.safeParse(copy).success ? copy : undefined;
  } catch {
    return undefined;
  }
}

/** Validates what an evaluator returned, and converts it to an outcome. `who` names the evaluator in messages. */
export function outcomeFrom(returned: unknown, who: string, trace: Trace): Outcome {
  const invalid = (what: string) => errored(`${who} returned ${what.replace(/\.$/, "")}. ${FORMS}.`);
  const full = expandShorthand(returned);
  if (!isMap(full))
    return invalid(full === undefined ? "nothing" : Array.isArray(full) ? "a list" : `a ${typeof full}`);
  if (typeof full.value === "number" && !Number.isFinite(full.value)) return invalid(`${full.value}. ${RANGE}`);
  const read = parseExplained(resultSchema, full);
  if (!read.success) {
    const messages = problemsOf(read.error.issues).map(({ path, message }) => `${path.join(".")}: ${message}`);
    return invalid(
      `${typeof returned === "number" ? returned : "an invalid result"}: ${clip(messages.join(" "), 500)}`,
    );
  }

  const { value = null, label, reason, span_ids } = read.data;
  const verdict = typeof value === "boolean" ? (value ? "pass" : "fail") : undefined;
  const measured = value !== null || !!label;
  const status = read.data.status ?? verdict ?? "scored";
  if (status === "scored" && !measured) return invalid("a result with no verdict, value or label");
  if (verdict && status !== verdict && (status === "pass" || status === "fail")) {
    return invalid(`the status ${status} with the value ${value}`);
  }
  const details = storable(read.data.details ?? {});
  if (!details) return invalid(`details that are not a JSON object of at most ${MAX_DETAILS_LENGTH} characters`);
  const spans: Span[] = [];
  for (const id of span_ids ?? []) {
    const span = spansById(trace).get(id);
    if (!span) return errored(`${who} named the span "${clip(id, 40)}", which is not in the trace. Give a span_id.`);
    spans.push(span);
  }

  const own = value === null ? null : Number(value);
  const values = { pass: own ?? 1, fail: own ?? 0, scored: own, skip: null, inconclusive: null, error: null };
  const said = isMap(returned) ? (label ?? value ?? status) : JSON.stringify(returned);
  return {
    status,
    value: values[status],
    ...(label && { label }),
    reason: clip(reason || `${who} returned ${said}`, 4000),
    spans,
    details,
  };
}

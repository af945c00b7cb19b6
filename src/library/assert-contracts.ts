import { AssertionError } from "node:assert";
import type { SdkSpan } from "../formats/sdk-span-type.js";
import { isSdkSpan } from "../formats/sdk-spans.js";
import type { Score } from "../rules/score.js";
import type { RawTrace } from "../trace/raw.js";
import { InputError } from "../util/errors.js";
import { counted, printable } from "../util/phrases.js";
import { clip } from "../util/value.js";
import { readTraces } from "./read-traces.js";
import { scoreTraces } from "./scoring.js";
import type { Rules } from "./types.js";
import { warn } from "./warn.js";

const MAX_LISTED = 20;

const NO_SPANS =
  "There are no spans to check. Register the tracer provider before the agent runs, and await its forceFlush() before you read the exporter.";

function linesOf({ status, rule, reason, trace_id, span_ids, span_id }: Score, traces: readonly RawTrace[]): string[] {
  const id = span_ids[0] ?? span_id;
  const span = traces.find(({ traceId }) => traceId === trace_id)?.spans.find(({ spanId }) => spanId === id);
  const place = span ? `${clip(span.name, 100)} (span ${id}, trace ${trace_id})` : `trace ${trace_id}`;
  return ["", `${status}  ${rule}`, `  ${reason}`, `  at ${place}`];
}

/**
 * For tests: scores the finished spans of an in-memory exporter, and rejects with an `AssertionError` if there are
 * none, or if a score is `fail`, `error` or (unless `strict` is false) `inconclusive`.
 */
export async function assertContracts(
  spans: readonly SdkSpan[],
  rules: Rules,
  { strict = true }: { strict?: boolean } = {},
): Promise<Score[]> {
  if (!Array.isArray(spans) || !spans.every(isSdkSpan)) {
    throw new InputError("invalid", "Expected the spans of exporter.getFinishedSpans().");
  }
  if (spans.length === 0) throw new AssertionError({ message: NO_SPANS });

  // A test's trace ids are random, so a sampled rule would fail it only intermittently.
  const { scores, asked, read } = await scoreTraces(await readTraces(spans), rules, (all) =>
    all.map((rule) => ({ ...rule, sample: rule.sample > 0 ? 1 : 0 })),
  );
  if (!asked.some((rule) => rule.enabled)) {
    throw new InputError("no_rules", "There is no enabled rule to check. Pass at least one rule or check.");
  }
  if (scores.length === 0) warn("No rule scored any trace. Check the rules' `when`, `each` and `scope`.");

  const blocking = ["fail", "error", ...(strict ? ["inconclusive"] : [])];
  const broken = blocking.flatMap((status) => scores.filter((score) => score.status === status));
  if (broken.length === 0) return scores;
  const lines = [
    `${broken.length} of ${counted(scores.length, "score")} did not pass:`,
    ...broken.slice(0, MAX_LISTED).flatMap((score) => linesOf(score, read)),
    ...(broken.length > MAX_LISTED ? ["", `and ${broken.length - MAX_LISTED} more`] : []),
  ];
  throw new AssertionError({ message: lines.map(printable).join("\n") });
}

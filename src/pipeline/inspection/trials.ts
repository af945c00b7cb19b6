// The operations that try a check, a rule or a transform. They run on a thread.
import { validate } from "../../config/yaml/document.js";
import { normalizeTrace } from "../../dialects/normalize.js";
import { readJsonRequest } from "../../otlp/request.js";
import { rawTracesOf } from "../../otlp/wire/decode-chunks.js";
import { evaluateTrace } from "../../rules/evaluate.js";
import { compileRule, type Rule } from "../../rules/rule.js";
import { countStatuses, type Score, worstStatus } from "../../rules/score.js";
import type { Trace } from "../../trace/trace.js";
import { transformSchema } from "../../transforms/transform.js";
import { InputError } from "../../util/errors.js";
import { jsonBytes } from "../../util/json-bytes.js";
import { pseudonymOf } from "../../util/pseudonym.js";
import type { Value } from "../../util/value.js";
import { runScoringTask, type SentTask } from "../scoring/scoring-task.js";
import type { Workspace } from "../threads/operation.js";

/** Spans that came with a request, and are not stored. */
export interface InlineSpans {
  otlp: unknown;
  /** Selects one of their traces. */
  traceId: string | undefined;
  /** The store's key, so that redacted ids are those of stored traces. */
  pseudonymKey: string | undefined;
}

function tracesOf(inline: InlineSpans | undefined, { config, contents, read }: Workspace): Trace[] {
  if (!inline) return contents.map(read);
  const { otlp, pseudonymKey: key } = inline;
  const { redact: local } = config.decoding;
  const redact = local && key ? { ...local, pseudonymOf: (id: string) => pseudonymOf(key, id) } : local;
  const { chunks, rejection } = readJsonRequest(otlp, { ...config.decoding, redact });
  if (rejection) throw new InputError("bad_otlp", `\`otlp\` holds invalid spans. ${rejection}`);
  const traces = rawTracesOf(chunks).filter(({ traceId }) => (inline.traceId ?? traceId) === traceId);
  if (traces.length === 0)
    throw new InputError("no_trace", "`otlp` holds no such spans. It should be {resourceSpans: [...]}.");
  return traces.map((raw) => normalizeTrace(raw, config.reading));
}

const compileDraft = (value: Value, { config, transforms }: Workspace): Rule =>
  compileRule({ value, source: "The request" }, config.toolkit, transforms);

export async function evaluateCheck(
  { draft, inline }: { draft: Value; inline: InlineSpans | undefined },
  workspace: Workspace,
): Promise<Uint8Array> {
  const rules = workspace.limited([compileDraft(draft, workspace)]);
  const scores: Score[] = [];
  for (const trace of tracesOf(inline, workspace))
    for (const score of (await evaluateTrace(trace, rules)).scores) scores.push(score);
  workspace.beginStep();
  // Inline spans may form several traces: the response is then the score that most needs attention.
  const worst = worstStatus(countStatuses(scores));
  return jsonBytes({ ...scores.find(({ status }) => status === worst), scores });
}

/** Runs `draft`, or else the saved rule that the task names. Returns a `ScoringResult` as JSON. */
export async function testRule(
  { task, draft }: { task: SentTask; draft: Value | undefined },
  workspace: Workspace,
): Promise<string> {
  const { config, contents, read, rules, limited } = workspace;
  const own = draft === undefined ? rules.filter(({ name }) => name === task.rule) : [compileDraft(draft, workspace)];
  // A test runs the rule even if it is disabled or sampled.
  const tried = limited(own.map((rule) => ({ ...rule, enabled: true, sample: 1 })));
  return JSON.stringify(await runScoringTask({ ...task, contents }, config, tried, read));
}

export interface Preview {
  transform: { name: string } | { variables: Value };
  inline: InlineSpans | undefined;
  spanId: string | undefined;
}

export function previewVariables({ transform, inline, spanId }: Preview, workspace: Workspace): Uint8Array {
  const compiled =
    "name" in transform
      ? workspace.transforms.get(transform.name)
      : validate(transformSchema, { value: transform.variables, source: "The request" });
  const [trace, another] = tracesOf(inline, workspace);
  if (!trace || another)
    throw new InputError("many_traces", "The spans form several traces. Choose one with `trace_id`.");
  const span = trace.spans.find((one) => one.spanId === spanId);
  if (spanId !== undefined && !span) throw new InputError("not_found", "The trace has no span with that `span_id`.");
  return jsonBytes({ trace_id: trace.traceId, variables: compiled?.extract(trace, span) });
}

import { setImmediate } from "node:timers/promises";
import { SCORE_SCOPE } from "../../otlp/wire/split-by-trace.js";
import type { Outgoing } from "../../store/queues/export-outbox.js";
import type { TraceReader } from "../../store/traces/reader.js";
import type { RequestThreads } from "../inspection/request-threads.js";
import { findRoots } from "../inspection/trace-ids.js";

const READ_BATCH = 20;

/** Only a failure has an offending span. Any other verdict without a span of its own is about the whole trace. */
const ownSpan = (score: Outgoing): string | undefined =>
  score.span_id ?? (score.status === "fail" ? score.span_ids[0] : undefined);

/** The roots of the traces whose scores need one. They are read here, so that scoring need not keep them. */
export async function rootsFor(traces: TraceReader, scores: readonly Outgoing[], threads?: RequestThreads) {
  const roots = new Map<string, string | undefined>();
  const wanted = [...new Set(scores.flatMap((score) => (ownSpan(score) ? [] : score.trace_id)))];
  while (wanted.length > 0) {
    const contents = await traces.contents(wanted.splice(-READ_BATCH));
    const found = threads ? await threads.eachOf("findRoots", contents) : findRoots(null, { contents });
    for (const [traceId, root] of found) roots.set(traceId, root);
    await setImmediate();
  }
  return roots;
}

const texts = (attributes: Record<string, string | null>) =>
  Object.entries(attributes).flatMap(([key, text]) =>
    text ? { key, value: { stringValue: text.toWellFormed() } } : [],
  );

/** A score as a log record in OTLP JSON. */
export function eventOf(score: Outgoing, root: string | undefined): object {
  const { value, rule_version } = score;
  const time = `${Date.parse(score.created_at)}000000`;
  return {
    timeUnixNano: time,
    observedTimeUnixNano: time,
    eventName: "gen_ai.evaluation.result",
    traceId: score.trace_id,
    spanId: ownSpan(score) ?? root,
    attributes: [
      ...texts({
        "gen_ai.evaluation.name": score.rule,
        "gen_ai.evaluation.score.label": score.label || score.status,
        "gen_ai.evaluation.explanation": score.reason,
        "gen_ai.conversation.id": score.conversation_id,
        "error.type": score.status === "error" ? "evaluation_error" : null,
        "spanjudge.score.id": score.id,
        "spanjudge.score.status": score.status,
        "spanjudge.score.source": score.source,
        "spanjudge.judged_service": score.service,
      }),
      ...(value === null ? [] : [{ key: "gen_ai.evaluation.score.value", value: { doubleValue: value } }]),
      ...(rule_version === null ? [] : [{ key: "spanjudge.rule.version", value: { intValue: String(rule_version) } }]),
    ],
  };
}

export const logsRequestOf = (logRecords: readonly object[]): string =>
  JSON.stringify({
    resourceLogs: [
      {
        resource: { attributes: texts({ "service.name": "spanjudge" }) },
        scopeLogs: [{ scope: { name: SCORE_SCOPE }, logRecords }],
      },
    ],
  });

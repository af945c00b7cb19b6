import { z } from "zod";
import { normalizeTrace } from "../../dialects/normalize.js";
import { readJsonRequest } from "../../otlp/request.js";
import { rawTracesOf } from "../../otlp/wire/decode-chunks.js";
import type { Service } from "../../pipeline/service.js";
import { evaluateTrace } from "../../rules/evaluate.js";
import { countStatuses, type Score, worstStatus } from "../../rules/score.js";
import type { Trace } from "../../trace/trace.js";
import { InputError } from "../../util/errors.js";
import { isMap } from "../../util/value.js";
import { scoreResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { traceIdSchema } from "./parameters.js";
import { storedTrace } from "./traces.js";

/** Where a request that stores nothing gets its traces from. */
export const traceSource = z.strictObject({
  trace_id: traceIdSchema.optional().describe("A stored trace. With inline spans, selects one of their traces."),
  otlp: z.record(z.string(), z.unknown()).optional().describe("An OTLP JSON export request."),
  resourceSpans: z.array(z.unknown()).optional().describe("The same, without the `otlp` around it."),
});

export const TOO_LARGE_INLINE = "Send large traces to /v1/traces, and name them by trace_id.";

export async function tracesFrom(service: Service, source: z.output<typeof traceSource>): Promise<Trace[]> {
  const { trace_id, resourceSpans, otlp = resourceSpans && { resourceSpans } } = source;
  if (!otlp && trace_id) return [await storedTrace(service, trace_id)];
  if (!otlp)
    throw new InputError("no_trace", "Give `trace_id` for a stored trace, or `otlp` with an OTLP JSON export request.");
  const { chunks, rejection } = readJsonRequest(otlp, service.config.decoding);
  if (rejection) throw new InputError("bad_otlp", `\`otlp\` holds invalid spans. ${rejection}`);
  const traces = rawTracesOf(chunks).filter((raw) => trace_id === undefined || raw.traceId === trace_id);
  if (traces.length === 0)
    throw new InputError("no_trace", "`otlp` holds no such spans. It should be {resourceSpans: [...]}.");
  return traces.map((raw) => normalizeTrace(raw, service.config.reading));
}

export const evaluateRoutes = [
  route({
    method: "post",
    path: "/evaluate",
    summary: "Run a check on a stored or inline trace, storing nothing",
    body: traceSource.extend({
      check: z.unknown().describe("A check, as in a rule."),
      variables: z.unknown().optional().describe("A transform's name, or one written here."),
      threshold: z.unknown().optional().describe("The value at which the score passes."),
    }),
    ifTooLarge: TOO_LARGE_INLINE,
    responseSchema: scoreResponse.partial().extend({ scores: z.array(scoreResponse) }),
    async handle({ service, body, written }) {
      const { trace_id, otlp, resourceSpans, ...fields } = isMap(written.value) ? written.value : {};
      const rule = await service.rules.draft({ ...written, value: { name: "evaluate", ...fields } });
      const scores: Score[] = [];
      for (const trace of await tracesFrom(service, body)) scores.push(...(await evaluateTrace(trace, [rule])).scores);
      // Inline spans may form several traces: the response is then the score that most needs attention.
      const worst = worstStatus(countStatuses(scores));
      return { ...scores.find(({ status }) => status === worst), scores };
    },
  }),
];

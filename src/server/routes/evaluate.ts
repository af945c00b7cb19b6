import { z } from "zod";
import { pseudonymKeyOf } from "../../pipeline/ingest/pseudonyms.js";
import type { InlineSpans } from "../../pipeline/inspection/trials.js";
import type { Service } from "../../pipeline/service.js";
import type { TraceContent } from "../../store/traces/reader.js";
import { InputError } from "../../util/errors.js";
import { isMap } from "../../util/value.js";
import { sendJsonBytes } from "../json-bytes.js";
import { scoreResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { traceIdSchema } from "./parameters.js";
import { storedContents } from "./traces.js";

/** Where a request that stores nothing gets its traces from. */
export const traceSource = z.strictObject({
  trace_id: traceIdSchema.optional().describe("A stored trace. With inline spans, selects one of their traces."),
  otlp: z.record(z.string(), z.unknown()).optional().describe("An OTLP JSON export request."),
  resourceSpans: z.array(z.unknown()).optional().describe("The same, without the `otlp` around it."),
});

export const TOO_LARGE_INLINE = "Send large traces to /v1/traces, and name them by trace_id.";

export async function tracesFrom(
  service: Service,
  source: z.output<typeof traceSource>,
): Promise<{ contents: TraceContent[]; inline?: InlineSpans }> {
  const { trace_id, resourceSpans, otlp = resourceSpans && { resourceSpans } } = source;
  if (!otlp && trace_id) return { contents: await storedContents(service, trace_id) };
  if (!otlp)
    throw new InputError("no_trace", "Give `trace_id` for a stored trace, or `otlp` with an OTLP JSON export request.");
  const pseudonymKey = service.config.decoding.redact && (await pseudonymKeyOf(service.store));
  return { contents: [], inline: { otlp, traceId: trace_id, pseudonymKey } };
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
    async handle({ service, body, written, response }) {
      const { trace_id, otlp, resourceSpans, ...fields } = isMap(written.value) ? written.value : {};
      const rule = await service.rules.draft({ ...written, value: { name: "evaluate", ...fields } });
      const json = await service.threads.trials.run(async () => {
        const { contents, inline } = await tracesFrom(service, body);
        const input = { draft: rule.definition, inline };
        return { operation: "evaluateCheck", input, contents, ruleSet: await service.rules.current() };
      });
      sendJsonBytes(response, json);
    },
  }),
];

import { z } from "zod";
import type { Service } from "../../pipeline/service.js";
import { type Transform, transformSchema } from "../../transforms/transform.js";
import { InputError } from "../../util/errors.js";
import { route } from "../route.js";
import { TOO_LARGE_INLINE, traceSource, tracesFrom } from "./evaluate.js";
import { nameParams } from "./parameters.js";

const previewBody = traceSource.extend({
  span_id: z.string().toLowerCase().optional().describe("Run it on this span, as a rule's `each` would."),
});

async function preview(service: Service, transform: Transform, body: z.output<typeof previewBody>) {
  const [trace, another] = await tracesFrom(service, body);
  if (!trace || another)
    throw new InputError("many_traces", "The spans form several traces. Choose one with `trace_id`.");
  const span = trace.spans.find(({ spanId }) => spanId === body.span_id);
  if (body.span_id !== undefined && !span)
    throw new InputError("not_found", "The trace has no span with that `span_id`.");
  return { trace_id: trace.traceId, variables: transform.extract(trace, span) };
}

export const transformRoutes = [
  route({
    method: "post",
    path: "/transforms/preview",
    summary: "Show what unsaved variables yield on a trace, and from which spans",
    need: "read",
    body: previewBody.extend({ variables: transformSchema }),
    handle: ({ service, body }) => preview(service, body.variables, body),
  }),
  route({
    method: "post",
    path: "/transforms/{name}/preview",
    summary: "Show what a saved transform yields on a trace, and from which spans",
    need: "read",
    params: nameParams,
    body: previewBody,
    ifTooLarge: TOO_LARGE_INLINE,
    async handle({ service, params, body }) {
      const transform = (await service.rules.current()).transforms.get(params.name);
      if (!transform) throw service.rules.catalogs.transform.missing(params.name);
      return preview(service, transform, body);
    },
  }),
];

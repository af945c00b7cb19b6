import { z } from "zod";
import type { Preview } from "../../pipeline/inspection/trials.js";
import { transformSchema } from "../../transforms/transform.js";
import { field } from "../../util/value.js";
import { sendJsonBytes } from "../json-bytes.js";
import { type RouteRequest, route } from "../route.js";
import { TOO_LARGE_INLINE, traceSource, tracesFrom } from "./evaluate.js";
import { nameParams } from "./parameters.js";

const previewBody = traceSource.extend({
  span_id: z.string().toLowerCase().optional().describe("Run it on this span, as a rule's `each` would."),
});

async function preview(
  { service, body, response }: RouteRequest<unknown, unknown, z.output<typeof previewBody>>,
  transform: Preview["transform"],
): Promise<void> {
  const ruleSet = await service.rules.current();
  if ("name" in transform && !ruleSet.transforms.has(transform.name))
    throw service.rules.catalogs.transform.missing(transform.name);
  const json = await service.threads.trials.run(async () => {
    const { contents, inline } = await tracesFrom(service, body);
    return { operation: "previewVariables", input: { transform, inline, spanId: body.span_id }, contents, ruleSet };
  });
  sendJsonBytes(response, json);
}

export const transformRoutes = [
  route({
    method: "post",
    path: "/transforms/preview",
    summary: "Show what unsaved variables yield on a trace, and from which spans",
    need: "read",
    body: previewBody.extend({ variables: transformSchema }),
    handle: (call) => preview(call, { variables: field(call.written.value, "variables") ?? null }),
  }),
  route({
    method: "post",
    path: "/transforms/{name}/preview",
    summary: "Show what a saved transform yields on a trace, and from which spans",
    need: "read",
    params: nameParams,
    body: previewBody,
    ifTooLarge: TOO_LARGE_INLINE,
    handle: (call) => preview(call, { name: call.params.name }),
  }),
];

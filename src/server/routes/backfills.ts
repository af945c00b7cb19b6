import { z } from "zod";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import { route } from "../route.js";
import { nameParams, pageOfList, pageShape, traceSelectionShape } from "./parameters.js";
import { summariesOf } from "./traces.js";

const backfillParams = nameParams.extend({ id: z.string() });

async function backfillAt({ store }: Service, { name, id }: z.output<typeof backfillParams>) {
  const backfill = (await store.backfills.list(name)).find((one) => one.id === id);
  if (!backfill)
    throw new InputError(
      "not_found",
      "The rule has no backfill with that id. GET /api/v1/rules/{name}/backfill lists them.",
    );
  return backfill;
}

export const backfillRoutes = [
  route({
    method: "post",
    path: "/rules/{name}/backfill",
    summary: "Score stored traces with the rule's current version, in the background",
    params: nameParams,
    body: z.strictObject(traceSelectionShape),
    statuses: [202],
    async handle({ service, params, body, response }) {
      const rule = await service.rules.rule(params.name);
      if (!rule.enabled) throw new InputError("conflict", `The rule "${rule.name}" is disabled. Enable it first.`);
      await summariesOf(service, body.trace_ids ?? []);
      const backfill = await service.store.backfills.start(rule, body, Date.now());
      response.status(202).location(`/api/v1/rules/${encodeURIComponent(rule.name)}/backfill/${backfill.id}`);
      return backfill;
    },
  }),
  route({
    method: "get",
    path: "/rules/{name}/backfill",
    summary: "List the rule's backfills with their progress, newest first",
    params: nameParams,
    query: z.strictObject(pageShape),
    async handle({ service, params, query }) {
      await service.rules.catalogs.rule.history(params.name);
      return pageOfList(await service.store.backfills.list(params.name), query);
    },
  }),
  route({
    method: "get",
    path: "/rules/{name}/backfill/{id}",
    summary: "Read a backfill's progress",
    params: backfillParams,
    handle: ({ service, params }) => backfillAt(service, params),
  }),
  route({
    method: "delete",
    path: "/rules/{name}/backfill/{id}",
    summary: "Cancel a backfill, keeping the scores that it has given",
    params: backfillParams,
    async handle({ service, params }) {
      await service.store.backfills.cancel((await backfillAt(service, params)).id, Date.now());
      return backfillAt(service, params);
    },
  }),
];

import { z } from "zod";
import { agreementOf } from "../../analytics/agreement.js";
import { commonReasons } from "../../analytics/common-reasons.js";
import { ruleStats } from "../../analytics/rule-stats.js";
import { agreementResponse, pageResponse, reasonsResponse, statsResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { indexedText, nameParams, pageOfList, pageShape, rangeShape, statusSchema } from "./parameters.js";

const BUCKET = "Give a whole number of minutes, in seconds: 60, 300, 3600.";

export const statsRoutes = [
  route({
    method: "get",
    path: "/rules/{name}/stats",
    summary: "Count a rule's scores by status, value and time",
    params: nameParams,
    query: z.strictObject({
      service: indexedText.optional(),
      rule_version: z.coerce
        .number()
        .int()
        .min(1)
        .max(2 ** 31 - 1)
        .optional(),
      bucket_seconds: z.coerce
        .number(BUCKET)
        .int(BUCKET)
        .min(60, BUCKET)
        .multipleOf(60, BUCKET)
        .optional()
        .describe("The width of the series' buckets."),
      group_by: z.enum(["service", "rule_version"]).optional().describe("Also give the figures of each."),
      ...rangeShape,
    }),
    responseSchema: statsResponse,
    async handle({ service, params, query }) {
      await service.rules.catalogs.rule.history(params.name);
      const filter = { ...query, rule: params.name };
      // A store that cannot be written can still be read, and the counts wait in memory.
      await service.guard.counts.flush().catch(() => {});
      const [stats, guard, { rules }] = await Promise.all([
        ruleStats(service.store, filter, query),
        service.store.guardCounts.total(filter),
        service.rules.current(),
      ]);
      const isGuarded = guard.checked > 0 || rules.some(({ name, enforce }) => name === params.name && enforce);
      return isGuarded ? { ...stats, guard } : stats;
    },
  }),
  route({
    method: "get",
    path: "/rules/{name}/reasons",
    summary: "Group a rule's latest scores by reason, the commonest first",
    params: nameParams,
    query: z.strictObject({
      status: statusSchema.default("fail"),
      service: indexedText.optional(),
      ...rangeShape,
      ...pageShape,
    }),
    responseSchema: reasonsResponse,
    async handle({ service, params, query }) {
      await service.rules.catalogs.rule.history(params.name);
      const { sampled, items } = await commonReasons(service.store, { ...query, rule: params.name });
      return { sampled, ...pageOfList(items, query) };
    },
  }),
  route({
    method: "get",
    path: "/rules/{name}/agreement",
    summary: "Compare a rule's scores with people's, and correct its pass rate",
    params: nameParams,
    query: z.strictObject({ service: indexedText.optional(), ...rangeShape }),
    responseSchema: agreementResponse,
    async handle({ service, params, query }) {
      await service.rules.catalogs.rule.history(params.name);
      const rule = (await service.rules.current()).rules.find(({ name }) => name === params.name);
      return agreementOf(service.store, { ...query, rule: params.name }, rule?.threshold);
    },
  }),
  route({
    method: "get",
    path: "/services",
    summary: "List the services of the stored traces",
    query: z.strictObject({ ...pageShape, limit: pageShape.limit.unwrap().default(1000) }),
    responseSchema: pageResponse(z.object({ name: z.string() })),
    async handle({ service, query }) {
      const services = (await service.store.stats.services()).map((name) => ({ name }));
      return pageOfList(services, query);
    },
  }),
];

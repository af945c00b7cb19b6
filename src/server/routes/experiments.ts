import { z } from "zod";
import { compareReports } from "../../experiments/compare/compare.js";
import { gateDecisionOf } from "../../experiments/compare/gate.js";
import { type Heading, headingOf } from "../../experiments/report/heading.js";
import { redactedResult } from "../../experiments/report/redaction.js";
import { type ExperimentReport, reportSchema } from "../../experiments/report/report.js";
import { pageResponse } from "../response-schemas.js";
import { route } from "../route.js";
import { pageShape } from "./parameters.js";

const idParams = z.object({ id: z.string() });

const headingResponse = reportSchema.omit({ cases: true }).extend({
  id: z.string(),
  received_at: z.string().meta({ format: "date-time" }),
  summary: z.object({}).describe("As in the JSON report of `spanjudge run`."),
});

export const experimentRoutes = [
  route({
    method: "get",
    path: "/experiments",
    summary: "List the experiments with their summaries, newest first",
    query: z.strictObject(pageShape),
    responseSchema: pageResponse(headingResponse),
    handle: ({ service, query }) => service.store.experiments.list<Heading>(query),
  }),
  route({
    method: "post",
    path: "/experiments",
    summary: "Store an experiment's report",
    body: reportSchema,
    ifTooLarge: "Run a sample of the dataset, or use `spanjudge compare`, which takes reports as files.",
    statuses: [200, 201],
    responseSchema: headingResponse,
    async handle({ service: { store, config }, body, response }) {
      const { redact } = config.decoding;
      const report = redact ? { ...body, cases: body.cases.map((run) => redactedResult(run, redact)) } : body;
      const { stored, created } = await store.experiments.save(headingOf(report), report, Date.now());
      response.status(created ? 201 : 200).location(`/api/v1/experiments/${stored.id}`);
      return stored;
    },
  }),
  route({
    method: "get",
    path: "/experiments/{id}",
    summary: "Read an experiment with its cases",
    params: idParams,
    responseSchema: headingResponse.extend({ cases: reportSchema.shape.cases }),
    async handle({ service, params }) {
      const { stored, report } = await service.store.experiments.get<Heading, ExperimentReport>(params.id);
      return { ...stored, cases: report.cases };
    },
  }),
  route({
    method: "delete",
    path: "/experiments/{id}",
    summary: "Delete an experiment",
    params: idParams,
    statuses: [204],
    handle: ({ service, params }) => service.store.experiments.remove(params.id),
  }),
  route({
    method: "get",
    path: "/experiments/{id}/compare/{other}",
    summary: "Say what changed from this experiment to the other",
    params: idParams.extend({ other: z.string() }),
    async handle({ service, params }) {
      const read = async (id: string) => (await service.store.experiments.get<Heading, ExperimentReport>(id)).report;
      const comparison = compareReports(await read(params.id), await read(params.other));
      return { ...comparison, verdict: gateDecisionOf(comparison) };
    },
  }),
];

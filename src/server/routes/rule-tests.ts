import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { partOf, type Written } from "../../config/yaml/document.js";
import { runScoringTask } from "../../pipeline/scoring/scoring-task.js";
import { contentsOfSubject, ruleScoresOfSubject } from "../../pipeline/scoring/subjects.js";
import type { Service } from "../../pipeline/service.js";
import { NO_CONVERSATION } from "../../rules/evaluate-all.js";
import type { Rule } from "../../rules/rule.js";
import { countStatuses, passRate, type Score, type Unscored } from "../../rules/score.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import { InputError } from "../../util/errors.js";
import { parseSentYaml } from "../body.js";
import { route } from "../route.js";
import { asDefinition } from "./definitions.js";
import { indexedText, nameParams, pageOfList, pageShape, rangeShape, traceIdSchema } from "./parameters.js";
import { summariesOf } from "./traces.js";

const AT_ONCE = 8;

const selectionShape = {
  trace_ids: z
    .array(traceIdSchema)
    .min(1)
    .max(1000)
    .optional()
    .describe("These traces. Without it, those in the time range."),
  service: indexedText.optional(),
  ...rangeShape,
};

function ruleToTry(service: Service, name: string, given: unknown, written: Written): Promise<Rule> {
  if (given === undefined) return service.rules.rule(name);
  return service.rules.draft(
    asDefinition(typeof given === "string" ? parseSentYaml(given, "The rule") : partOf(written, ["rule"]), name),
  );
}

async function tryOn({ store, config }: Service, rule: Rule, traces: readonly TraceSummary[], signal: AbortSignal) {
  const { scope, name } = rule;
  const items: Score[] = [];
  const unscored: (Unscored & { trace_id: string })[] = [];
  const subjects = new Map<string, string>();
  for (const { trace_id, conversation_id } of traces) {
    const subject = scope === "trace" ? trace_id : conversation_id;
    if (subject === null) unscored.push({ trace_id, rule: name, reason: NO_CONVERSATION });
    else if (!subjects.has(subject)) subjects.set(subject, trace_id);
  }

  async function one([subject, trace_id]: [string, string]) {
    const contents = await contentsOfSubject(store, config, scope, subject);
    const known = rule.requires.length > 0 ? await ruleScoresOfSubject(store, scope, subject) : [];
    return { trace_id, ...(await runScoringTask({ scope, subject, contents, rule: name, known }, config, [rule])) };
  }
  for (const waiting = [...subjects]; waiting.length > 0 && !signal.aborted; await setImmediate()) {
    for (const result of await Promise.all(waiting.splice(0, AT_ONCE).map(one))) {
      for (const score of result.scores) items.push(score);
      for (const why of result.unscored) unscored.push({ trace_id: result.trace_id, ...why });
    }
  }
  const counts = countStatuses(items);
  return { items, unscored, summary: { traces: traces.length, counts, pass_rate: passRate(counts) } };
}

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

/** Running a rule on traces that are already stored. */
export const trialRoutes = [
  route({
    method: "post",
    path: "/rules/{name}/test",
    summary: "Try a rule, saved or not, on stored traces. No score is stored",
    params: nameParams,
    body: z.strictObject({
      ...selectionShape,
      ...pageShape,
      rule: z
        .union([z.string(), z.record(z.string(), z.unknown())])
        .optional()
        .describe("An unsaved rule to try instead, or its YAML."),
    }),
    async handle({ service, params, body, written, signal }) {
      const rule = await ruleToTry(service, params.name, body.rule, written);
      const page = body.trace_ids
        ? { items: await summariesOf(service, body.trace_ids), next_cursor: null }
        : await service.store.traces.list(body, body);
      // Whoever tries a rule wants to see it run.
      return {
        ...(await tryOn(service, { ...rule, enabled: true, sample: 1 }, page.items, signal)),
        next_cursor: page.next_cursor,
      };
    },
  }),
  route({
    method: "post",
    path: "/rules/{name}/backfill",
    summary: "Score stored traces with the rule's current version, in the background",
    params: nameParams,
    body: z.strictObject(selectionShape),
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

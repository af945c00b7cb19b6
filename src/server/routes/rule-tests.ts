import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { partOf, type Written } from "../../config/yaml/document.js";
import { contentsOfSubject, ruleScoresOfSubject } from "../../pipeline/scoring/load-turns.js";
import { runScoringTask } from "../../pipeline/scoring/scoring-task.js";
import type { Service } from "../../pipeline/service.js";
import { NO_CONVERSATION } from "../../rules/evaluate-all.js";
import type { Rule } from "../../rules/rule.js";
import { countStatuses, passRate, type Score, type Unscored } from "../../rules/score.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import { parseSentYaml } from "../body.js";
import { route } from "../route.js";
import { asDefinition } from "./definitions.js";
import { nameParams, pageShape, traceSelectionShape } from "./parameters.js";
import { summariesOf } from "./traces.js";

const CONCURRENCY = 8;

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
    for (const result of await Promise.all(waiting.splice(0, CONCURRENCY).map(one))) {
      for (const score of result.scores) items.push(score);
      for (const why of result.unscored) unscored.push({ trace_id: result.trace_id, ...why });
    }
  }
  const counts = countStatuses(items);
  return { items, unscored, summary: { traces: traces.length, counts, pass_rate: passRate(counts) } };
}

export const ruleTestRoutes = [
  route({
    method: "post",
    path: "/rules/{name}/test",
    summary: "Try a rule, saved or not, on stored traces. No score is stored",
    params: nameParams,
    body: z.strictObject({
      ...traceSelectionShape,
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
      // A test runs the rule even if it is disabled or sampled.
      return {
        ...(await tryOn(service, { ...rule, enabled: true, sample: 1 }, page.items, signal)),
        next_cursor: page.next_cursor,
      };
    },
  }),
];

import { z } from "zod";
import { partOf, type Written } from "../../config/yaml/document.js";
import type { RunOperation } from "../../pipeline/inspection/request-threads.js";
import { contentsOfSubject, ruleScoresOfSubject } from "../../pipeline/scoring/load-turns.js";
import { sentTask } from "../../pipeline/scoring/scoring-task.js";
import type { Service } from "../../pipeline/service.js";
import { NO_CONVERSATION } from "../../rules/evaluate-all.js";
import type { Rule } from "../../rules/rule.js";
import { countStatuses, passRate, type Score, type Unscored } from "../../rules/score.js";
import type { ScoringResult } from "../../store/queues/claims.js";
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

interface Trial {
  rule: Rule;
  saved: boolean;
  traces: readonly TraceSummary[];
  signal: AbortSignal;
}

async function tryOn({ store, config, rules }: Service, run: RunOperation, { rule, saved, traces, signal }: Trial) {
  const ruleSet = await rules.current();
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
    const json = await run(async () => {
      const contents = await contentsOfSubject(store, config, scope, subject);
      const known = rule.requires.length > 0 ? await ruleScoresOfSubject(store, scope, subject) : [];
      const task = sentTask({ scope, subject, contents, rule: name, known });
      return { operation: "testRule", input: { task, draft: saved ? undefined : rule.definition }, contents, ruleSet };
    });
    return { trace_id, ...(JSON.parse(json) as ScoringResult) };
  }
  for (const waiting = [...subjects]; waiting.length > 0 && !signal.aborted; ) {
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
      const trial = { rule, saved: body.rule === undefined, traces: page.items, signal };
      const tried = await service.threads.trials.serve((run) => tryOn(service, run, trial));
      return { ...tried, next_cursor: page.next_cursor };
    },
  }),
];

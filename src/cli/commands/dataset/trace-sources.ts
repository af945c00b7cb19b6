import type { Config } from "../../../config/load.js";
import { normalizeTrace } from "../../../dialects/normalize.js";
import type { Status } from "../../../evaluators/outcome.js";
import type { SourceTrace } from "../../../experiments/datasets/from-traces.js";
import { evaluateAll } from "../../../rules/evaluate-all.js";
import type { Rule } from "../../../rules/rule.js";
import type { Score } from "../../../rules/score.js";
import type { Trace } from "../../../trace/trace.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { InputError } from "../../../util/errors.js";
import { loadTraces } from "../../load-inputs.js";
import { callService } from "../../service-client.js";

export interface TraceFilters {
  rule?: string;
  status?: Status;
  service?: string;
  /** ISO 8601, with a zone. */
  from?: string;
  to?: string;
}

type Turn = SourceTrace["turns"][number];

const turnOf = ({ traceId, variables }: Trace): Turn => ({ trace_id: traceId, variables });

/** The rule and those that it requires. The rest are not run, since judges cost money. */
function rulesFor(name: string | undefined, { rules }: Config): Rule[] {
  const names = rules.map((rule) => rule.name);
  if (names.length === 0) throw new InputError("no_rules", "There are no rules to pick traces by. Pass --config FILE.");
  if (name === undefined) return rules;
  if (!names.includes(name)) throw new InputError("unknown_rule", unknownName("rule", name, names));
  const needed = new Set([name]);
  for (const one of needed)
    for (const required of rules.find((rule) => rule.name === one)?.requires ?? []) needed.add(required);
  return rules.filter((rule) => needed.has(rule.name));
}

export async function* sourceTracesInFiles(
  files: readonly string[],
  config: Config,
  filters: TraceFilters,
): AsyncIterable<SourceTrace> {
  const { rule, status, service, from, to } = filters;
  const rules = status ? rulesFor(rule, config) : [];
  const passes = ({ spans }: Trace) => {
    const start = Number((spans[0]?.startNs ?? 0n) / 1_000_000n);
    const inRange = (!from || start >= Date.parse(from)) && (!to || start < Date.parse(to));
    return inRange && (!service || spans.some((span) => span.service === service));
  };
  const all = await loadTraces(files, config);
  // A conversation is judged whole, whichever of its turns pass the filters.
  const narrows = (service || from || to) && rules.every(({ scope }) => scope === "trace");
  const raw = narrows ? all.filter((trace) => passes(normalizeTrace(trace, config.reading))) : all;
  for await (const { traces, evaluation } of evaluateAll(raw, { rules, reading: config.reading })) {
    const score = evaluation.scores.find((one) => one.status === status && (!rule || one.rule === rule));
    if ((score || !status) && traces.some(passes)) yield { turns: traces.map(turnOf), score };
  }
}

export async function* sourceTracesInService(url: string, filters: TraceFilters): AsyncIterable<SourceTrace> {
  const get = async <T>(path: string) => (await (await callService(url, `/api/v1${path}`)).json()) as T;
  async function* listed<T>(path: string): AsyncIterable<T> {
    const query = new URLSearchParams(Object.entries(filters).filter(([, value]) => value !== undefined));
    for (;;) {
      const { items, next_cursor } = await get<{ items: T[]; next_cursor: string | null }>(`${path}?${query}`);
      yield* items;
      if (next_cursor === null) return;
      query.set("cursor", next_cursor);
    }
  }
  async function turnsOf(traces: readonly { trace_id: string }[]): Promise<Turn[]> {
    const turns: Turn[] = [];
    for (const { trace_id } of traces) turns.push(await get<Turn>(`/traces/${trace_id}`));
    return turns;
  }

  if (!filters.status) {
    for await (const summary of listed<Turn>("/traces")) yield { turns: await turnsOf([summary]) };
    return;
  }
  const { items: rules } = await get<{ items: { name: string; scope?: string }[] }>("/rules?limit=1000");
  const ofConversations = new Set(rules.filter(({ scope }) => scope === "conversation").map(({ name }) => name));
  const seen = new Set<string>();
  for await (const score of listed<Score>("/scores")) {
    const { trace_id, conversation_id: id } = score;
    const path =
      id === null || !ofConversations.has(score.rule) ? undefined : `/conversations/${encodeURIComponent(id)}`;
    if (seen.has(path ?? trace_id)) continue;
    seen.add(path ?? trace_id);
    yield { turns: await turnsOf(path ? (await get<{ traces: Turn[] }>(path)).traces : [score]), score };
  }
}

import type { Status } from "../../evaluators/outcome.js";
import type { Evaluated } from "../../rules/evaluate-all.js";
import { countStatuses, passRate, type Score, type StatusCounts } from "../../rules/score.js";
import { clip } from "../../util/value.js";

/** A score, with the name and id of the span that it points at. */
export interface ReportEntry {
  score: Score;
  span: string | undefined;
  /** The name to show instead of the trace id, such as the name of a dataset case. */
  subject?: string;
  /** How long the scored trace, conversation or dataset case ran. */
  seconds: number;
}

interface RuleResults {
  entries: ReportEntry[];
  /** The distinct reasons why the rule did not score some traces. */
  unscored: Set<string>;
}

type StatusSummary = { counts: StatusCounts; pass_rate: number | null };

export function tally(entries: readonly ReportEntry[]): StatusSummary {
  const counts = countStatuses(entries.map(({ score }) => score));
  return { counts, pass_rate: passRate(counts) };
}

/** Whether a score with this status fails the command. */
export const blocks = (status: Status, strict = false): boolean =>
  status === "fail" || status === "error" || (strict && status === "inconclusive");

/** The results of the rules on a set of traces. It keeps no trace, so that each can be freed once it is scored. */
export class CheckReport {
  traces = 0;
  readonly entries: ReportEntry[] = [];
  /** In the config's order. */
  readonly rules: ReadonlyMap<string, RuleResults>;

  constructor(
    rules: readonly { name: string }[],
    private readonly strict: boolean,
  ) {
    this.rules = new Map(rules.map(({ name }) => [name, { entries: [], unscored: new Set() }]));
  }

  add({ scope, traces, evaluation: { scores, unscored } }: Evaluated): void {
    if (scope === "trace") this.traces++;
    const names = new Map(traces.flatMap(({ spans }) => spans).map((span) => [span.spanId, span.name]));
    const seconds = traces.reduce((sum, { variables }) => sum + variables.duration, 0);
    for (const score of scores) {
      const id = score.span_ids[0] ?? score.span_id;
      this.enter({ score, seconds, span: id === null ? undefined : `${clip(names.get(id) ?? "", 60)} (${id})` });
    }
    for (const { rule, reason } of unscored) this.rules.get(rule)?.unscored.add(reason);
  }

  enter(entry: ReportEntry): void {
    this.entries.push(entry);
    this.rules.get(entry.score.rule)?.entries.push(entry);
  }

  get scores(): Score[] {
    return this.entries.map(({ score }) => score);
  }

  blocks(status: Status): boolean {
    return blocks(status, this.strict);
  }

  /** How many scores fail the command. */
  get blocking(): number {
    return this.entries.filter(({ score }) => this.blocks(score.status)).length;
  }

  summary(): StatusSummary & { traces: number; rules: Record<string, StatusSummary> } {
    const rules = Object.fromEntries([...this.rules].map(([name, { entries }]) => [name, tally(entries)]));
    return { traces: this.traces, ...tally(this.entries), rules };
  }
}

import { FIRST_PASS } from "../../store/queues/job.js";
import type { Unplaced } from "../../store/queues/unsettled-traces.js";
import type { Store } from "../../store/store.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { JobThreads } from "./job-threads.js";

export const latestStart = (turns: readonly TraceSummary[]): number =>
  turns.reduce((latest, { start_time }) => Math.max(latest, start_time ? Date.parse(start_time) : 0), 0);

/** Finds the earlier turns of conversations that are stored, but have not settled: their root span may be late. */
export class MissingTurns {
  /** The revisions of pending traces that were read, and named no conversation. */
  private unnamed = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly threads: JobThreads,
  ) {}

  /**
   * Reads the pending traces that had started by this time, and adds each to the conversation that it names. Returns the
   * others, which may still turn out to belong to any conversation.
   */
  async place(startMs: number, ruleSet: RuleSet): Promise<Unplaced[]> {
    const { unsettled } = this.store.jobs;
    const keyOf = ({ trace_id, revision }: Unplaced) => `${trace_id} ${revision}`;
    const left: Unplaced[] = [];
    for (const trace of await unsettled.startedBy(startMs)) {
      const id = this.unnamed.has(keyOf(trace)) ? null : await this.conversationOf(trace, ruleSet);
      if (id === null) left.push(trace);
      else await unsettled.place(trace, id);
    }
    this.unnamed = new Set(left.map(keyOf));
    return left;
  }

  /** A trace that may be an earlier turn: it is from the same service, and started before this time. */
  async possibleTurn(
    unplaced: readonly Unplaced[],
    turns: readonly TraceSummary[],
    beforeMs: number,
  ): Promise<Unplaced | undefined> {
    const services = new Set(turns.map(({ service }) => service));
    const read = unplaced.find(({ service, start_ms }) => start_ms < beforeMs && services.has(service));
    // `place` reads only so many traces at a time.
    return read ?? this.store.jobs.unsettled.oneBefore(beforeMs, [...services]);
  }

  private async conversationOf({ trace_id }: Unplaced, ruleSet: RuleSet): Promise<string | null> {
    const contents = await this.store.traces.contents([trace_id]);
    if (contents.length === 0) return null;
    // No rule has this name, so the task only reads the trace.
    const tasks = [{ scope: "trace" as const, subject: trace_id, contents, rule: FIRST_PASS }];
    const results = await this.threads.compute({ tasks, attempts: 1, ruleSet }).catch(() => []);
    return results[0]?.facts?.conversation_id ?? null;
  }
}

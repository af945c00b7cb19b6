import { randomUUID } from "node:crypto";
import type { Policy } from "../../guard/decide.js";
import type { History } from "../../guard/history.js";
import { type Change, checkWithMessages, checkWithRecord, recordInto } from "../../guard/operations.js";
import type { CheckRequest, Decision, RecordRequest } from "../../guard/requests.js";
import { cached } from "../../util/cached.js";
import { InputError } from "../../util/errors.js";
import { formsOfIds } from "../ingest/pseudonyms.js";
import type { Metrics } from "../metrics.js";
import type { WorkerContext } from "../worker-context.js";
import { DecisionCounts } from "./decision-counts.js";
import { RecordCache } from "./record-cache.js";
import { redactedEntry, storedCallId, withResentCall } from "./redaction.js";

/** Each lost try means that another node's operation was stored. */
const MAX_TRIES = 100;

type Operation<T> = (policy: Policy, history: History, now: number) => Promise<T & { change: Change }>;

/** The guard whose rules and record are in the store. Its requests are already validated. */
export class ServiceGuard {
  readonly counts: DecisionCounts;
  private readonly records: RecordCache;
  /** By conversation: ends when the operations that this node has started have. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly formsOfIds: () => ReturnType<typeof formsOfIds>;

  constructor(
    private readonly context: Pick<WorkerContext, "config" | "store" | "rules" | "log">,
    private readonly metrics: Metrics,
  ) {
    const { store, log } = context;
    this.counts = new DecisionCounts(store.guardCounts, metrics, log);
    this.records = new RecordCache(store.guardRecords);
    const known = cached(1000, () => formsOfIds(store));
    this.formsOfIds = () => known().catch(() => formsOfIds(store));
  }

  async check(request: CheckRequest, signal: AbortSignal): Promise<Decision> {
    const started = performance.now();
    const { policy, decision } = await this.decide(request, signal);
    if (policy) this.counts.add(policy, decision, Date.now());
    this.metrics.decided(decision.decision, (performance.now() - started) / 1000);
    return decision;
  }

  /** What has happened is recorded even if its sender has stopped waiting. */
  async record({ call, ...rest }: RecordRequest): Promise<void> {
    const { redact } = this.context.config.decoding;
    const request = { ...rest, call: call && { ...call, id: storedCallId(call.id, redact) } };
    await this.inTurn(request.conversation_id, async (policy, history, now) => ({
      change: recordInto(policy, history, request, now),
    }));
  }

  /** `policy` is absent if no rule was run, because the call was allowed before. */
  private async decide(request: CheckRequest, signal: AbortSignal): Promise<{ policy?: Policy; decision: Decision }> {
    if (request.conversation_id === undefined) {
      const policy = await this.policy();
      return { policy, decision: await checkWithMessages(policy, request, Date.now()) };
    }
    const { redact } = this.context.config.decoding;
    const call_id = request.call.id ?? randomUUID();
    const call = { ...request.call, id: storedCallId(call_id, redact) };
    return this.inTurn(request.conversation_id, async (policy, stored, now) => {
      // A call whose sender gets no answer does not run, so it must not count.
      if (signal.aborted) throw new InputError("stopping", "The service is stopping. Try again.");
      const history = redact ? withResentCall(stored, call, redact) : stored;
      const { decision, change } = await checkWithRecord(policy, history, { ...request, call }, now);
      const isRepeat = decision.decision === "allow" && !change.put;
      return { policy: isRepeat ? undefined : policy, decision: { ...decision, call_id }, change };
    });
  }

  private async policy(): Promise<Policy> {
    const { config, rules } = this.context;
    return { settings: config.settings, reading: config.reading, rules: (await rules.current()).enforced };
  }

  private inTurn<T>(conversationId: string, operation: Operation<T>): Promise<T> {
    const done = (this.turns.get(conversationId) ?? Promise.resolve()).then(() => this.run(conversationId, operation));
    const end = () => this.turns.get(conversationId) === turn && this.turns.delete(conversationId);
    const turn: Promise<unknown> = done.then(end, end);
    this.turns.set(conversationId, turn);
    return done;
  }

  /** No lock is held while rules run. Instead, a change is stored only if no other node has changed the record. */
  private async run<T>(conversationId: string, operation: Operation<T>): Promise<T> {
    const { redact } = this.context.config.decoding;
    // A conversation keeps its record when `redact` is switched on or off.
    const forms = (await this.formsOfIds())(conversationId);
    const id = { stored: redact?.pseudonymOf(conversationId) ?? conversationId, rename: redact !== undefined };
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const [policy, base] = await Promise.all([this.policy(), this.records.read(forms)]);
      const now = Date.now();
      const result = await operation(policy, base, now);
      const { put, remove } = result.change;
      if (!put && remove === undefined) return result;
      const change = { remove, put: put && redact ? redactedEntry(put, redact) : put };
      if (await this.records.write(id, base, change, now)) return result;
    }
    throw new InputError("overloaded", "Too many calls of this conversation arrive at once. Try again.");
  }
}

import type { TraceContent } from "../../store/traces/reader.js";
import { messageOf } from "../../util/errors.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { Caller } from "../threads/call-server.js";
import { type FromThread, type ModelCall, type Settled, type ToThread, unwrap } from "../threads/messages.js";
import type { InputOf, Operation, OutputOf } from "../threads/operations.js";
import { READING } from "../threads/progress.js";
import { RunningThread, type ThreadEnd } from "../threads/running-thread.js";
import { forSending, shareLarge } from "../threads/sent-contents.js";
import type { WorkerContext } from "../worker-context.js";
import type { CrashGuard } from "./crash-guard.js";
import { Interrupted } from "./lease.js";

/** A step in a batch gets far less time than one alone, so that the others in the batch do not wait long for it. */
const BATCH_SECONDS = 5;

export interface ThreadRequest<Name extends Operation = Operation> {
  operation: Name;
  input: InputOf<Name>;
  contents: readonly TraceContent[];
  /** For an operation that reads the rules or the transforms. */
  ruleSet?: RuleSet;
  /** The request is for several subjects. It fails as a whole, and its members should then be tried one at a time. */
  batch?: boolean;
  guard?: CrashGuard;
}

/** A request crashed its thread, or ran out of time, other than in a rule. */
export class ThreadFailure extends Error {
  constructor(
    message: string,
    /** False if another request may be the cause. */
    readonly certain: boolean,
  ) {
    super(message);
  }
}

interface Pending extends Caller {
  id: number;
  request: ThreadRequest;
  stopped: Map<number, string>;
  openCalls: number;
  /** Counts the messages that gave the thread work for this request. */
  turn: number;
  resolve(result: Settled): void;
  reject(error: Error): void;
}

/**
 * Runs requests off the main thread. The thread starts when first needed, and again after a failure. A rule that
 * passes its time limit or crashes the thread gives an `error`, and all other work in the thread is simply run again.
 */
export class ScoringThread {
  private running: RunningThread | undefined;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;
  private busySince = 0;
  private idle: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly context: Pick<WorkerContext, "config" | "log">,
    /** `sharesHeap` says that requests overlap, so the one that runs out of memory may not be the cause. */
    private readonly options: { idleMs?: number; sharesHeap?: boolean } = {},
  ) {}

  /** How long the thread has had work without finishing any. */
  get busyMs(): number {
    return this.pending.size > 0 && this.running?.isReady ? performance.now() - this.busySince : 0;
  }

  /** Resolves once the thread has loaded, or has failed to. */
  warmUp(): Promise<void> {
    return this.start().loaded;
  }

  /** Rejects with what the operation threw, a ThreadFailure, or Interrupted if the thread is closed or cannot start. */
  async run<Name extends Operation>(request: ThreadRequest<Name>): Promise<OutputOf<Name>> {
    await Promise.all(shareLarge(request.contents));
    if (this.closed) throw new Interrupted();
    const id = ++this.lastId;
    try {
      const result = await new Promise<Settled>((resolve, reject) => {
        if (this.pending.size === 0) this.busySince = performance.now();
        const state = { stopped: new Map(), accounts: new Map(), openCalls: 0, turn: 0 };
        const pending: Pending = { id, request, stored: request.contents.length > 0, ...state, resolve, reject };
        this.pending.set(id, pending);
        this.send(pending);
      });
      return unwrap(result);
    } finally {
      this.pending.delete(id);
      this.busySince = performance.now();
      this.stopWhenIdle();
      await request.guard?.leave();
    }
  }

  /** Stops the thread permanently. Requests in progress reject with Interrupted. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.idle);
    for (const pending of this.pending.values()) this.fail(pending, new Interrupted());
    await this.stop();
  }

  private start(): RunningThread {
    const { config } = this.context;
    const { scoring_seconds } = config.settings.limits;
    this.running ??= new RunningThread(config, {
      limitSeconds: (id) =>
        this.pending.get(id)?.request.batch ? Math.min(BATCH_SECONDS, scoring_seconds) : scoring_seconds,
      received: (thread, message) => this.receive(thread, message),
      ended: (end) => this.recover(end),
    });
    return this.running;
  }

  private async stop(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    await running?.stop();
  }

  private stopWhenIdle(): void {
    clearTimeout(this.idle);
    if (this.options.idleMs === undefined || this.pending.size > 0 || this.closed) return;
    this.idle = setTimeout(() => this.pending.size === 0 && this.stop(), this.options.idleMs).unref();
  }

  private send(pending: Pending): void {
    const thread = this.start();
    const { id, request, stopped } = pending;
    pending.openCalls = 0;
    pending.accounts = new Map();
    void this.deliver(thread, pending, () => {
      const { sent, buffer } = forSending(request.contents);
      const { operation, input, ruleSet, batch } = request;
      const definitions = ruleSet?.revision === thread.revision ? undefined : ruleSet?.definitions;
      thread.post({ kind: "run", id, operation, input, contents: sent, definitions, stopped, batch }, [buffer]);
      thread.revision = ruleSet?.revision ?? thread.revision;
    });
  }

  /** Gives the thread work for a request. A guard is held until the thread has done that work and waits for a model. */
  private async deliver(thread: RunningThread, pending: Pending, post: () => void): Promise<void> {
    const { guard } = pending.request;
    const turn = ++pending.turn;
    const isCurrent = () => this.running === thread && this.pending.has(pending.id);
    if (guard) await thread.loaded;
    if (guard && isCurrent()) await guard.enter();
    if (!isCurrent()) return;
    try {
      post();
      if (guard) thread.post({ kind: "ping", request: pending.id, turn });
    } catch (error) {
      this.fail(pending, new ThreadFailure(messageOf(error), true));
    }
  }

  private receive(thread: RunningThread, message: FromThread): void {
    if (message.kind === "ready") this.busySince = performance.now();
    else if (message.kind === "done") {
      this.pending.get(message.id)?.resolve(message.result);
      this.pending.delete(message.id);
    } else if (message.kind === "call") void this.call(thread, message);
    else if (message.kind === "pong") {
      const pending = this.pending.get(message.request);
      if (pending?.turn === message.turn && pending.openCalls > 0) void pending.request.guard?.leave();
    } else thread.calls.receive(message);
  }

  private async call(thread: RunningThread, call: ModelCall): Promise<void> {
    const pending = this.pending.get(call.request);
    if (pending) pending.openCalls++;
    const answer: ToThread = await thread.calls.answer(call, pending ?? { accounts: new Map(), stored: false });
    if (this.running !== thread) return;
    if (!pending || !this.pending.has(pending.id)) return thread.post(answer);
    pending.openCalls--;
    await this.deliver(thread, pending, () => thread.post(answer));
  }

  private fail(pending: Pending, error: Error): void {
    this.pending.delete(pending.id);
    pending.reject(error);
  }

  private recover({ cause, timedOut, position, wasReady }: ThreadEnd): void {
    const { log } = this.context;
    this.running = undefined;
    if (!wasReady) log.error({ cause }, "A thread could not start. Its work will be tried again");
    const culprit = this.pending.get(position.request);
    const certain = timedOut || !this.options.sharesHeap;
    for (const pending of [...this.pending.values()]) {
      if (!wasReady) this.fail(pending, new Interrupted());
      else if (!culprit) this.fail(pending, new ThreadFailure(cause, false));
      else if (pending !== culprit) this.send(pending);
    }
    if (!culprit) return;
    if (!certain || position.step === READING || culprit.request.batch || culprit.stopped.has(position.step)) {
      this.fail(culprit, new ThreadFailure(cause, certain));
      return;
    }
    log.error({ trace_id: culprit.request.contents.at(-1)?.traceId, cause }, "A rule was stopped");
    culprit.stopped.set(position.step, cause);
    this.send(culprit);
  }
}

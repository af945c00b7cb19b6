import { Worker } from "node:worker_threads";
import type { TraceView } from "../../trace/view.js";
import { messageOf } from "../../util/errors.js";
import { packagePath } from "../../util/package.js";
import type { PluginRequest, PluginResponse, PluginTask } from "./plugin-worker.js";

const MAX_IN_FLIGHT = 16;
/** For a thread to start and import a module. It does not count against a call's own time. */
export const LOAD_SECONDS = 30;
/** How often a call is tried where threads die and no call is to blame. */
const MAX_ATTEMPTS = 3;
/** A thread with nothing to do ends, so that a config that is no longer used holds none. */
const IDLE_MS = 300_000;

export const tooSlow = (seconds: number): string =>
  `It took more than ${seconds} s. Make it faster, or raise its timeout_seconds or limits.evaluator_seconds.`;

interface PendingCall {
  task: PluginTask;
  trace: TraceView | undefined;
  seconds: number;
  attempts: number;
  timer?: NodeJS.Timeout;
  resolve(value: unknown): void;
  reject(error: Error): void;
}

interface Thread {
  worker: Worker;
  /** Whose code is running there: see plugin-main.ts. */
  running: Int32Array;
  calls: Map<number, PendingCall>;
  lastId: number;
  lastTrace?: TraceView;
}

/** Runs plugins in a thread, which starts when first needed and is replaced after a fault. */
export class PluginHost {
  /** The thread that takes new calls. One that was replaced ends with its last call. */
  private thread: Thread | undefined;
  private waiting: PendingCall[] = [];
  private idle: NodeJS.Timeout | undefined;

  /** Rejects with a sentence on what the plugin did. */
  run(task: PluginTask, seconds: number, trace?: TraceView): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ task, trace, seconds, attempts: 0, resolve, reject });
      this.dispatch();
    });
  }

  /** Ends the thread once its calls are over. */
  retire(thread = this.thread): void {
    if (this.thread === thread) this.thread = undefined;
    if (thread?.calls.size === 0) void thread.worker.terminate();
  }

  private start(): Thread {
    const running = new Int32Array(new SharedArrayBuffer(4));
    const worker = new Worker(packagePath("dist/evaluators/custom/plugin-worker.js"), { workerData: running });
    const thread: Thread = { worker, running, calls: new Map(), lastId: 0 };
    worker
      .on("message", (report: PluginResponse) => this.receive(thread, report))
      .on("error", (error) => this.abandon(thread, `Its thread crashed: ${messageOf(error)}`))
      .on("exit", (code) => this.abandon(thread, `It called process.exit(${code}). Return a result or throw instead.`))
      .unref();
    return thread;
  }

  private dispatch(): void {
    while ((this.thread?.calls.size ?? 0) < MAX_IN_FLIGHT) {
      const call = this.waiting.shift();
      if (!call) break;
      this.thread ??= this.start();
      const { thread } = this;
      const id = ++thread.lastId;
      const trace = call.trace === thread.lastTrace ? undefined : call.trace;
      thread.worker.postMessage({ id, task: call.task, trace } satisfies PluginRequest);
      thread.lastTrace = trace ?? thread.lastTrace;
      thread.calls.set(id, call);
      this.watch(thread, id, call, LOAD_SECONDS, `Its module took more than ${LOAD_SECONDS} s to load.`);
    }
    clearTimeout(this.idle);
    if (this.thread) this.idle = setTimeout(() => this.retire(), IDLE_MS).unref();
  }

  /** The timer also keeps the process alive while a call is out. */
  private watch(thread: Thread, id: number, call: PendingCall, seconds: number, fault: string): void {
    clearTimeout(call.timer);
    const timer = setTimeout(() => setImmediate(expire), seconds * 1000);
    call.timer = timer;
    // It runs a turn late, so that an answer that came while this thread was busy is read first.
    const expire = () => {
      if (call.timer !== timer || !thread.calls.has(id)) return;
      const running = Atomics.load(thread.running, 0);
      this.retire(thread);
      if (running === 0) this.finish(thread, id)?.reject(new Error(fault));
      // Another call holds the thread, and has a timer of its own.
      else if (running !== id && thread.calls.has(running)) this.watch(thread, id, call, seconds, fault);
      else this.abandon(thread, fault, running);
      this.dispatch();
    };
  }

  private finish(thread: Thread, id: number): PendingCall | undefined {
    const call = thread.calls.get(id);
    clearTimeout(call?.timer);
    thread.calls.delete(id);
    if (thread !== this.thread) this.retire(thread);
    return call;
  }

  private receive(thread: Thread, report: PluginResponse): void {
    const { id } = report;
    const call = thread.calls.get(id);
    if (report.kind === "stray") {
      const fault = `left an error unhandled: ${report.message}`;
      this.retire(thread);
      if (call) this.finish(thread, id)?.reject(new Error(`It ${fault}`));
      else console.error(`A plugin ${fault}`);
    } else if (report.kind === "returned") this.finish(thread, id)?.resolve(report.value);
    else if (report.kind === "threw") this.finish(thread, id)?.reject(new Error(report.message));
    else if (call) this.watch(thread, id, call, call.seconds, tooSlow(call.seconds));
    this.dispatch();
  }

  /** Gives a thread up. The call that was running is at fault, and the others run again. */
  private abandon(thread: Thread, fault: string, culprit = Atomics.load(thread.running, 0)): void {
    const blamed = thread.calls.has(culprit);
    const again: PendingCall[] = [];
    this.retire(thread);
    for (const [id, call] of [...thread.calls]) {
      this.finish(thread, id);
      if (id === culprit) call.reject(new Error(fault));
      else if (blamed || ++call.attempts < MAX_ATTEMPTS) again.push(call);
      else call.reject(new Error(`Code that a plugin left running stopped the thread ${MAX_ATTEMPTS} times. ${fault}`));
    }
    this.waiting = [...again, ...this.waiting];
    this.dispatch();
  }
}

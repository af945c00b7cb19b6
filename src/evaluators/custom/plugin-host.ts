import { Worker } from "node:worker_threads";
import type { TraceView } from "../../trace/view.js";
import { messageOf } from "../../util/errors.js";
import { packagePath } from "../../util/package.js";
import type { PluginRequest, PluginResponse, PluginTask } from "./plugin-worker.js";

const MAX_IN_FLIGHT = 16;
/** The time limit for a thread to start and import a module. It does not count against a call's own timeout. */
export const LOAD_SECONDS = 30;
/** A call fails after this many thread crashes that cannot be attributed to any one call. */
const MAX_ATTEMPTS = 3;
/** An idle thread is stopped, so that a config that is no longer used does not keep one. */
const IDLE_MS = 300_000;

export const timeoutMessage = (seconds: number): string =>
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
  /** The id of the call whose code is running in the thread. See plugin-worker.ts. */
  running: Int32Array;
  calls: Map<number, PendingCall>;
  lastId: number;
  lastTrace?: TraceView;
}

/** Runs plugins in a thread, which starts on first use and is replaced after a crash, timeout or unhandled error. */
export class PluginHost {
  /** The thread that takes new calls. A replaced thread stops when its last call ends. */
  private thread: Thread | undefined;
  private waiting: PendingCall[] = [];
  private idle: NodeJS.Timeout | undefined;

  /** Rejects with an error that says what the plugin did wrong. */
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
      .on("message", (response: PluginResponse) => this.receive(thread, response))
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

  /** Starts a call's timeout. The timer also keeps the process alive while the call is pending. */
  private watch(thread: Thread, id: number, call: PendingCall, seconds: number, problem: string): void {
    clearTimeout(call.timer);
    const timer = setTimeout(() => setImmediate(expire), seconds * 1000);
    call.timer = timer;
    // Runs one event loop turn late, so that a response that arrived while this thread was busy is read first.
    const expire = () => {
      if (call.timer !== timer || !thread.calls.has(id)) return;
      const running = Atomics.load(thread.running, 0);
      this.retire(thread);
      if (running === 0) this.finish(thread, id)?.reject(new Error(problem));
      // Another call is blocking the thread, and has its own timer.
      else if (running !== id && thread.calls.has(running)) this.watch(thread, id, call, seconds, problem);
      else this.abandon(thread, problem, running);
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

  private receive(thread: Thread, response: PluginResponse): void {
    const { id } = response;
    const call = thread.calls.get(id);
    if (response.kind === "unhandled") {
      const problem = `left an error unhandled: ${response.message}`;
      this.retire(thread);
      if (call) this.finish(thread, id)?.reject(new Error(`It ${problem}`));
      else console.error(`A plugin ${problem}`);
    } else if (response.kind === "returned") this.finish(thread, id)?.resolve(response.value);
    else if (response.kind === "threw") this.finish(thread, id)?.reject(new Error(response.message));
    else if (call) this.watch(thread, id, call, call.seconds, timeoutMessage(call.seconds));
    this.dispatch();
  }

  /** Abandons a thread. The call that was running is rejected, and the others are retried. */
  private abandon(thread: Thread, problem: string, culprit = Atomics.load(thread.running, 0)): void {
    const blamed = thread.calls.has(culprit);
    const retries: PendingCall[] = [];
    this.retire(thread);
    for (const [id, call] of [...thread.calls]) {
      this.finish(thread, id);
      if (id === culprit) call.reject(new Error(problem));
      else if (blamed || ++call.attempts < MAX_ATTEMPTS) retries.push(call);
      else
        call.reject(new Error(`Code that a plugin left running stopped the thread ${MAX_ATTEMPTS} times. ${problem}`));
    }
    this.waiting = [...retries, ...this.waiting];
    this.dispatch();
  }
}

import { Worker } from "node:worker_threads";
import type { Config } from "../../config/load.js";
import { messageOf } from "../../util/errors.js";
import { packagePath } from "../../util/package.js";
import { CallServer } from "./call-server.js";
import type { FromThread, ThreadData, ToThread } from "./messages.js";
import { type Position, Progress } from "./progress.js";
import { processorMs, StepClock } from "./step-clock.js";

/** Nearly all that scoring allocates is short-lived. A larger young generation means less garbage collection. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 24 };
const SAMPLE_MS = 200;
const OUT_OF_MEMORY = "it ran out of memory. Raise --max-old-space-size in NODE_OPTIONS, or lower limits.trace_bytes";

/** Why a thread ended, and what it was doing. */
export interface ThreadEnd {
  cause: string;
  timedOut: boolean;
  position: Position;
  wasReady: boolean;
}

interface Owner {
  /** The processor time that one step of this request may take. */
  limitSeconds(request: number): number;
  received(thread: RunningThread, message: FromThread): void;
  /** Not called after `stop`. */
  ended(end: ThreadEnd): void;
}

/** One thread, from its start until it is stopped, crashes, or spends too long on a step. */
export class RunningThread {
  /** Resolves once the thread has loaded, or has ended. */
  readonly loaded: Promise<void>;
  readonly calls: CallServer;
  isReady = false;
  /** The revision of the rules that the thread was last sent. */
  revision: number | undefined;
  private readonly worker: Worker;
  private readonly progress = new Progress();
  private sampler: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(
    { origin, toolkit }: Config,
    private readonly owner: Owner,
  ) {
    const worker = new Worker(packagePath("dist/pipeline/scoring/scoring-worker.js"), {
      workerData: { origin, progress: this.progress.memory } satisfies ThreadData,
      resourceLimits: RESOURCE_LIMITS,
    });
    this.worker = worker;
    this.calls = new CallServer(toolkit, (message) => this.post(message));
    worker
      .on("error", (error: NodeJS.ErrnoException) =>
        this.end(error.code === "ERR_WORKER_OUT_OF_MEMORY" ? OUT_OF_MEMORY : messageOf(error), false),
      )
      .on("exit", () => this.end("its thread stopped", false))
      .on("message", (message: FromThread) => {
        if (this.stopped) return;
        if (message.kind === "ready") this.watch(message.statFile);
        owner.received(this, message);
      });
    this.loaded = new Promise((resolve) => worker.once("message", () => resolve()).once("exit", () => resolve()));
  }

  post(message: ToThread, transfer?: ArrayBuffer[]): void {
    this.worker.postMessage(message, transfer);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearInterval(this.sampler);
    this.calls.close();
    await this.worker.terminate();
  }

  private watch(statFile: string | undefined): void {
    this.isReady = true;
    const clock = new StepClock(() => processorMs(statFile), SAMPLE_MS);
    this.sampler = setInterval(() => {
      const { position } = this.progress;
      // Without the thread's own time, an idle thread would be charged for the others.
      if (position.request === 0 && statFile === undefined) return;
      const { moves } = this.progress;
      const seconds = this.owner.limitSeconds(position.request);
      if (clock.sample(moves) <= seconds * 1000) return;
      this.end(`it took more than ${seconds} s of processor time (limits.scoring_seconds)`, true, position);
    }, SAMPLE_MS).unref();
  }

  private end(cause: string, timedOut: boolean, position = this.progress.position): void {
    if (this.stopped) return;
    void this.stop();
    this.owner.ended({ cause, timedOut, position, wasReady: this.isReady });
  }
}

import type { Logger } from "pino";
import { type BackoffPolicy, backoffMs } from "../util/backoff.js";

const BACKOFF: BackoffPolicy = { firstMs: 100, maxMs: 2000 };

/**
 * Runs a step of background work over and over. The step says how many milliseconds to rest. A step that throws, as
 * while the database is away, is tried again, so the work recovers by itself.
 */
export class BackgroundLoop {
  private stopped = false;
  private wakeAt = Number.POSITIVE_INFINITY;
  private timer: NodeJS.Timeout | undefined;
  private wake: (() => void) | undefined;
  private readonly ended: Promise<void>;

  constructor(name: string, log: Logger, step: () => Promise<number>) {
    this.ended = this.run(name, log, step);
  }

  /** Cuts the current rest, or the next one, so that a step runs within this many milliseconds. */
  wakeWithin(ms: number): void {
    if (Date.now() + ms >= this.wakeAt) return;
    this.wakeAt = Date.now() + ms;
    this.arm();
  }

  /** Resolves when the current step is over. */
  stop(): Promise<void> {
    this.stopped = true;
    this.wakeWithin(0);
    return this.ended;
  }

  private arm(): void {
    clearTimeout(this.timer);
    if (!this.wake) return;
    const ms = this.wakeAt - Date.now();
    if (ms > 0) this.timer = setTimeout(this.wake, ms);
    else setImmediate(this.wake);
  }

  private async run(name: string, log: Logger, step: () => Promise<number>): Promise<void> {
    let failures = 0;
    for (let restMs = 0; ; ) {
      this.wakeAt = Math.min(this.wakeAt, Date.now() + restMs);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        this.arm();
      });
      this.wake = undefined;
      this.wakeAt = Number.POSITIVE_INFINITY;
      if (this.stopped) return;
      try {
        restMs = await step();
        if (failures > 0) log.info(`${name} works again`);
        failures = 0;
      } catch (error) {
        if (failures === 0) log.error({ err: error }, `${name} failed, and will be tried again`);
        restMs = backoffMs(BACKOFF, failures++);
      }
    }
  }
}

import type { Logger } from "pino";
import { type BackoffPolicy, backoffMs } from "../util/backoff.js";

const BACKOFF: BackoffPolicy = { firstMs: 100, maxMs: 2000 };

/**
 * Runs a step of background work repeatedly. The step returns how many milliseconds to wait. A step that throws, for
 * example while the database is unavailable, is retried with backoff.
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

  /** Shortens the current wait, or the next one, so that a step runs within this many milliseconds. */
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
    for (let waitMs = 0; ; ) {
      this.wakeAt = Math.min(this.wakeAt, Date.now() + waitMs);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        this.arm();
      });
      this.wake = undefined;
      this.wakeAt = Number.POSITIVE_INFINITY;
      if (this.stopped) return;
      try {
        waitMs = await step();
        if (failures > 0) log.info(`${name} works again`);
        failures = 0;
      } catch (error) {
        if (failures === 0) log.error({ err: error }, `${name} failed, and will be tried again`);
        waitMs = backoffMs(BACKOFF, failures++);
      }
    }
  }
}

import { readFileSync, readlinkSync } from "node:fs";

/** Linux reports processor time in hundredths of a second. */
const MS_PER_TICK = 10;

/** The file in which Linux reports on the calling thread. Undefined on other systems. */
export function ownStatFile(): string | undefined {
  try {
    return `/proc/${readlinkSync("/proc/thread-self")}/stat`;
  } catch {
    return undefined;
  }
}

/** A thread's processor time. Without its file, this is the time of the whole process, which is never less. */
export function processorMs(statFile: string | undefined): number {
  if (statFile === undefined) {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  }
  try {
    const stat = readFileSync(statFile, "latin1");
    const [user, system] = stat.slice(stat.lastIndexOf(")")).split(" ").slice(12, 14);
    return (Number(user) + Number(system)) * MS_PER_TICK;
  } catch {
    return Number.NaN;
  }
}

/** Measures the processor time of a thread's current step. Time in which the thread could not run does not count. */
export class StepClock {
  private moves: number | undefined;
  private lastMs = 0;
  private spentMs = 0;

  constructor(
    private readonly readProcessorMs: () => number,
    private readonly intervalMs: number,
  ) {}

  /** Call this once in each interval, with a number that changes when a step begins. Returns the step's time so far. */
  sample(moves: number): number {
    const nowMs = this.readProcessorMs();
    // One thread cannot use more than the interval. More is other threads' time, or a pause of a virtual machine.
    const usedMs = Math.min(nowMs - this.lastMs || 0, this.intervalMs);
    this.spentMs = moves === this.moves ? this.spentMs + usedMs : 0;
    this.moves = moves;
    this.lastMs = nowMs;
    return this.spentMs;
  }
}

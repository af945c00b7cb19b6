/** Whose turn a task takes. */
interface Owner {
  rule: string;
  traceId: string;
}

/** Moves an entry to the end of its map, or removes it if it has nothing left. */
function rotate<T>(map: Map<string, T>, key: string, value: T, left: number): void {
  map.delete(key);
  if (left > 0) map.set(key, value);
}

/** Limits concurrency. Waiting tasks start round-robin: over the rules, and within a rule over its traces. */
export class FairQueue {
  private readonly waiting = new Map<string, Map<string, (() => void)[]>>();

  constructor(private free: number) {}

  async run<T>({ rule, traceId }: Owner, task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else {
      const traces = this.waiting.get(rule) ?? new Map<string, (() => void)[]>();
      const starts = traces.get(traceId) ?? [];
      this.waiting.set(rule, traces.set(traceId, starts));
      await new Promise<void>((start) => starts.push(start));
    }
    try {
      return await task();
    } finally {
      this.passOn();
    }
  }

  private passOn(): void {
    for (const [rule, traces] of this.waiting) {
      for (const [traceId, starts] of traces) {
        starts.shift()?.();
        rotate(traces, traceId, starts, starts.length);
        rotate(this.waiting, rule, traces, traces.size);
        return;
      }
    }
    this.free++;
  }
}

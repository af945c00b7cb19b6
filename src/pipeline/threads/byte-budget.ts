/** The size of each trace that a piece of work reads, by the trace's version. */
export type Sizes = ReadonlyMap<string, number>;

/** Bounds the bytes of the traces in use. A trace counts once, however much work reads it. */
export class ByteBudget {
  private readonly users = new Map<string, number>();
  private heldBytes = 0;
  private waiting: { sizes: Sizes; start(): void }[] = [];

  constructor(private readonly limitBytes: number) {}

  /** Runs `work` once its traces fit, in order of arrival. Work that is larger than the limit runs alone. */
  async during<T>(sizes: Sizes, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.waiting.push({ sizes, start });
      this.admit();
    });
    try {
      return await work();
    } finally {
      this.count(sizes, -1);
      this.admit();
    }
  }

  private admit(): void {
    let blocked = false;
    this.waiting = this.waiting.filter(({ sizes, start }) => {
      let addedBytes = 0;
      for (const [version, size] of sizes) if (!this.users.has(version)) addedBytes += size;
      const fits = this.heldBytes === 0 || this.heldBytes + addedBytes <= this.limitBytes;
      // Work that adds no bytes may go first: later, its traces would have to be decoded again.
      if (addedBytes > 0 && (blocked || !fits)) {
        blocked = true;
        return true;
      }
      this.count(sizes, 1);
      start();
      return false;
    });
  }

  private count(sizes: Sizes, change: 1 | -1): void {
    for (const [version, size] of sizes) {
      const before = this.users.get(version) ?? 0;
      const after = before + change;
      if (before === 0 || after === 0) this.heldBytes += change * size;
      if (after === 0) this.users.delete(version);
      else this.users.set(version, after);
    }
  }
}

/** Lets the callers that want the same large value share one read and one copy, for as long as any of them holds it. */
export class SharedReads<T extends object> {
  private readonly reads = new Map<string, Promise<T> | WeakRef<T>>();

  async get(key: string, read: () => Promise<T>): Promise<T> {
    for (const [other, entry] of this.reads) if (entry instanceof WeakRef && !entry.deref()) this.reads.delete(other);
    const known = this.reads.get(key);
    const shared = known instanceof WeakRef ? known.deref() : known;
    if (shared) return shared;
    const reading = read();
    this.reads.set(key, reading);
    try {
      const value = await reading;
      this.reads.set(key, new WeakRef(value));
      return value;
    } catch (error) {
      this.reads.delete(key);
      throw error;
    }
  }
}

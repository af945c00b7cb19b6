import type { TraceContent } from "../../store/traces/reader.js";
import type { Trace } from "../../trace/trace.js";
import { versionOf } from "./sent-contents.js";

/** The traces that a thread's requests are using, so that requests for the same trace share one decoded copy. */
export class DecodedTraces {
  private readonly inUse = new Map<string, { trace: Trace; users: number }>();

  constructor(private readonly decode: (content: TraceContent) => Trace) {}

  /** The traces that `work` reads are kept until it ends. */
  async during<T>(work: (read: (content: TraceContent) => Trace) => Promise<T>): Promise<T> {
    const used: string[] = [];
    try {
      return await work((content) => {
        const version = versionOf(content);
        const entry = this.inUse.get(version) ?? { trace: this.decode(content), users: 0 };
        this.inUse.set(version, entry);
        entry.users++;
        used.push(version);
        return entry.trace;
      });
    } finally {
      for (const version of used) {
        const entry = this.inUse.get(version);
        if (entry && --entry.users === 0) this.inUse.delete(version);
      }
    }
  }
}

import { InputError } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Batch, Chunk, Signal } from "./batch.js";
import { lossMarker } from "./wire/loss-marker.js";
import type { InvalidRecord } from "./wire/protobuf.js";
import { TOO_DEEP } from "./wire/schema.js";

const MAX_EXPLAINED = 3;
const NOUNS = { traces: "span", logs: "log record" };

/** The readable parts of an invalid record, so that its sender can identify it. */
export interface RecordLabel {
  name: string;
  spanId: string;
}

/** Counts the invalid records and parts of one request, explains the first few, and marks the traces that lost one. */
export class Rejections {
  private invalid = 0;
  private readonly rejected = { count: 0, explained: [] as string[] };
  private readonly repaired = { count: 0, explained: [] as string[] };
  private readonly whyIncomplete = new Map<string, string>();

  constructor(
    private readonly maxDepth: number,
    private readonly redactText: (text: string) => string = (text) => text,
    /** With more invalid records and parts than this, the whole request is rejected. */
    private readonly maxCount = Number.POSITIVE_INFINITY,
  ) {}

  /** Call it for each part that is left out of a record, so that the work on one request is bounded. */
  countInvalid(): void {
    if (++this.invalid <= this.maxCount) return;
    const examples = [...this.rejected.explained, ...this.repaired.explained].join("; ");
    throw new InputError(
      "invalid_request",
      `Over ${this.maxCount} records or parts of records are invalid, so none was kept${examples && `: ${examples}`}. Fix the sender.`,
    );
  }

  /** A record was left out. `traceId` is undefined where it is not readable. */
  add(signal: Signal, problem: InvalidRecord, label: () => RecordLabel, traceId: string | undefined): void {
    this.countInvalid();
    const reason = this.reasonOf(problem);
    if (traceId !== undefined && !this.whyIncomplete.has(traceId))
      this.whyIncomplete.set(traceId, `a ${NOUNS[signal]} was rejected on arrival: ${reason}`);
    if (++this.rejected.count <= MAX_EXPLAINED)
      this.rejected.explained.push(`${this.describe(signal, label())}: ${reason}`);
  }

  /** A record was kept without its invalid parts, of which the first had this problem. */
  addRepaired(signal: Signal, problem: InvalidRecord, label: () => RecordLabel): void {
    if (++this.repaired.count > MAX_EXPLAINED) return;
    const record = this.describe(signal, label());
    this.repaired.explained.push(`part of ${record}: ${this.reasonOf(problem)} (the rest of it was kept)`);
  }

  private reasonOf(problem: InvalidRecord): string {
    return problem === TOO_DEEP
      ? `an attribute nests deeper than the limit of ${this.maxDepth} levels`
      : problem.reason;
  }

  private describe(signal: Signal, { name, spanId }: RecordLabel): string {
    const quoted = (text: string) => JSON.stringify(clip(this.redactText(text), 60));
    const words = [NOUNS[signal]];
    if (name) words.push(quoted(name));
    if (spanId) words.push(`(span id ${quoted(spanId)})`);
    return words.join(" ");
  }

  /** One chunk for each trace that lost a record. */
  markers(): Chunk[] {
    return Array.from(this.whyIncomplete, ([traceId, why]) => lossMarker(traceId, why));
  }

  summary(): Pick<Batch, "rejected" | "rejection"> {
    const clauses = [this.rejected, this.repaired].flatMap(({ count, explained }) =>
      count > MAX_EXPLAINED ? [...explained, `and ${count - MAX_EXPLAINED} more`] : explained,
    );
    return { rejected: this.rejected.count, rejection: clauses.join("; ") };
  }
}

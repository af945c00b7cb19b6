import { InputError } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Batch, Signal } from "./batch.js";
import type { InvalidRecord } from "./wire/protobuf.js";
import { TOO_DEEP } from "./wire/schema.js";

const MAX_EXPLAINED = 3;

/** The readable parts of an invalid record, so that its sender can identify it. */
export interface RecordLabel {
  name: string;
  spanId: string;
}

/** Counts the invalid records of one request and explains the first few. */
export class Rejections {
  private count = 0;
  private readonly explained: string[] = [];

  constructor(
    private readonly maxDepth: number,
    private readonly redactText: (text: string) => string = (text) => text,
    /** With more invalid records than this, the whole request is rejected. */
    private readonly maxCount = Number.POSITIVE_INFINITY,
  ) {}

  add(signal: Signal, problem: InvalidRecord, label: () => RecordLabel): void {
    if (++this.count > this.maxCount) {
      const examples = this.explained.join("; ");
      throw new InputError(
        "invalid_request",
        `Over ${this.maxCount} records are invalid, so none was kept: ${examples}. Fix the sender.`,
      );
    }
    if (this.count > MAX_EXPLAINED) return;
    const { name, spanId } = label();
    const quoted = (text: string) => JSON.stringify(clip(this.redactText(text), 60));
    const words = [signal === "traces" ? "span" : "log record"];
    if (name) words.push(quoted(name));
    if (spanId) words.push(`(span id ${quoted(spanId)})`);
    const reason =
      problem === TOO_DEEP ? `an attribute nests deeper than the limit of ${this.maxDepth} levels` : problem.reason;
    this.explained.push(`${words.join(" ")}: ${reason}`);
  }

  summary(): Pick<Batch, "rejected" | "rejection"> {
    const more = this.count > MAX_EXPLAINED ? [`and ${this.count - MAX_EXPLAINED} more`] : [];
    return { rejected: this.count, rejection: [...this.explained, ...more].join("; ") };
  }
}

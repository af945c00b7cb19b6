import type { CallOutcome } from "../trace/span.js";
import type { Value } from "../util/value.js";

interface Numbered {
  /** Increases with each entry of a conversation. */
  seq: number;
  /** Epoch milliseconds. Absent if the history came as messages, which have no times. */
  at?: number;
}

export interface UserEntry extends Numbered {
  type: "user";
  text: string;
  /** As in a `Message`. */
  from?: "framework" | "agent";
  attachments?: string[];
}

export interface CallEntry extends Numbered {
  type: "call";
  id: string;
  name: string;
  arguments?: Value;
  /** A `running` call was allowed, and has no result yet. An `asked` one waits for a person, and counts once it has run. */
  state: CallOutcome | "running" | "asked";
  result?: Value;
  /** The `seq` of the latest entry when the result came, and the time of that. */
  endedAfter?: number;
  endedAt?: number;
}

export type Entry = UserEntry | CallEntry;

/** What came before a call, as plain data. */
export interface History {
  /** In the order of `seq`. */
  entries: readonly Entry[];
  /** Older entries were dropped, so nothing may be concluded from absence. */
  truncated: boolean;
}

/** What the record of one conversation may hold. Beyond that, its oldest entries are dropped. */
export const RECORD_LIMITS = { entries: 5000, bytes: 16 * 1024 * 1024 };

export const lastSeq = ({ entries }: History): number => entries.at(-1)?.seq ?? 0;

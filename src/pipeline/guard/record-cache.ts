import { type Entry, type History, RECORD_LIMITS } from "../../guard/history.js";
import type { Change } from "../../guard/operations.js";
import type { GuardRecordStore, RecordHead } from "../../store/guard/records.js";

/** A conversation's record at one version. It is never changed. */
export interface Snapshot extends History {
  /** Absent while nothing is stored. */
  head?: RecordHead;
  /** The length of the entries as JSON. */
  bytes: number;
}

/** As JSON. Parsed entries take a few times as much. */
const MAX_BYTES = 64 * 1024 * 1024;
const MAX_RECORDS = 10_000;
const EMPTY: Snapshot = { entries: [], truncated: false, bytes: 0 };

/** The stored records, parsed. Each use checks the version, and reads only the entries that have changed. */
export class RecordCache {
  /** By the record's id. The least recently used come first. */
  private readonly snapshots = new Map<number, Snapshot>();
  private readonly sizes = new WeakMap<Entry, number>();
  private bytes = 0;

  constructor(private readonly store: GuardRecordStore) {}

  async read(forms: readonly string[]): Promise<Snapshot> {
    const found = await this.store.head(forms);
    if (!found) return EMPTY;
    const cached = this.snapshots.get(found.id);
    if (cached?.head?.version === found.version) return this.keep(found, cached.entries, cached.bytes);
    const base = cached?.head && cached.head.version < found.version ? cached : EMPTY;
    const { head, rows } = await this.store.read(found.id, base.head?.version ?? 0);
    if (!head) return EMPTY;
    const known = new Map(base.entries.map((entry) => [entry.seq, entry]));
    const entries = rows.map(({ seq, body }) => (body === null ? (known.get(seq) as Entry) : this.parse(body)));
    return this.keep(head, entries, this.sizeOf(entries));
  }

  /** Stores a change under the id. Returns false, and stores nothing, if the record has changed since `base`. */
  async write(id: { stored: string; rename: boolean }, base: Snapshot, change: Change, now: number): Promise<boolean> {
    const body = change.put && JSON.stringify(change.put);
    // Parsed again, so that this node sees exactly what the others read.
    const put = body === undefined ? undefined : this.parse(body);
    const entries = base.entries.filter(({ seq }) => seq !== change.remove || seq === put?.seq);
    if (put) {
      const index = entries.findLastIndex(({ seq }) => seq === put.seq);
      entries[index < 0 ? entries.length : index] = put;
    }
    let bytes = this.sizeOf(entries);
    const lost: number[] = [];
    while (entries.length > RECORD_LIMITS.entries || (bytes > RECORD_LIMITS.bytes && entries.length > 1)) {
      const oldest = entries.shift() as Entry;
      bytes -= this.sizeOf([oldest]);
      lost.push(oldest.seq);
    }
    const head = await this.store.write(
      base.head ?? id.stored,
      {
        renameTo: id.rename ? id.stored : undefined,
        remove: change.remove === undefined ? lost : [...lost, change.remove],
        put: put && body && !lost.includes(put.seq) ? { seq: put.seq, at: put.at ?? now, body } : undefined,
        truncated: base.truncated || lost.length > 0,
      },
      now,
    );
    if (head) this.keep(head, entries, bytes);
    return head !== undefined;
  }

  private parse(body: string): Entry {
    const entry = JSON.parse(body) as Entry;
    this.sizes.set(entry, body.length);
    return entry;
  }

  private sizeOf(entries: readonly Entry[]): number {
    return entries.reduce((sum, entry) => sum + (this.sizes.get(entry) ?? 0), 0);
  }

  private keep(head: RecordHead, entries: readonly Entry[], bytes: number): Snapshot {
    const snapshot = { head, entries, bytes, truncated: head.truncated === 1 };
    this.drop(head.id);
    this.snapshots.set(head.id, snapshot);
    this.bytes += bytes;
    for (const id of this.snapshots.keys()) {
      if (this.bytes <= MAX_BYTES && this.snapshots.size <= MAX_RECORDS) break;
      this.drop(id);
    }
    return snapshot;
  }

  private drop(id: number): void {
    this.bytes -= this.snapshots.get(id)?.bytes ?? 0;
    this.snapshots.delete(id);
  }
}

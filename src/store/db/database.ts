import { hash } from "node:crypto";
import { clip } from "../../util/value.js";

export type Param = string | number | null | Uint8Array | readonly (string | number)[];

/** The only SQL that differs between the databases. */
export interface SqlDialect {
  /** Follows a column and takes one list parameter. */
  inList: string;
  /** Ends the sub-select of a claim, so that two nodes never wait for the same rows. */
  skipLocked: string;
  /** Ends a select whose rows must not change before the transaction ends. */
  forUpdate: string;
  /** Column types: a generated integer primary key, and bytes. */
  serial: string;
  bytes: string;
}

/** Statements take `?` parameters. Times are epoch milliseconds and booleans 0 or 1, so that rows read the same everywhere. */
export interface Sql {
  readonly dialect: SqlDialect;
  /** Runs one statement, and returns its result rows. */
  query<Row = never>(text: string, params?: readonly Param[]): Promise<Row[]>;
  /**
   * Runs the statement once per parameter list, and returns all result rows. In an upsert, each key may occur only
   * once.
   */
  queryEach<Row = never>(text: string, rows: readonly (readonly Param[])[]): Promise<Row[]>;
}

export interface TransactionOptions {
  /** The work would be redone if a power cut lost it, so the commit need not wait for the disk. */
  redoable?: boolean;
  /** Transactions that name the same lock run one at a time, across nodes. */
  lock?: string;
}

export interface Database extends Sql {
  /** True if other processes use the database too, so their leases must be left to expire. */
  readonly shared: boolean;
  /** Commits when `work` resolves. `work` awaits nothing but `sql`, and may be run again after a deadlock. */
  transaction<T>(work: (sql: Sql) => Promise<T>, options?: TransactionOptions): Promise<T>;
  close(): Promise<void>;
}

/** A transient error: the database cannot be reached or written. Nothing was lost, and the caller should retry. */
export class StoreUnavailableError extends Error {
  override name = "StoreUnavailableError";
}

const MAX_KEY_LENGTH = 400;

/**
 * Shortens text so that it can be indexed: PostgreSQL rejects an index entry over about 2,700 bytes. Distinct texts
 * stay distinct.
 */
export const indexable = (text: string): string =>
  text.length <= MAX_KEY_LENGTH ? text : clip(text, MAX_KEY_LENGTH - 32) + hash("sha256", text).slice(0, 32);

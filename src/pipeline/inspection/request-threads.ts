import pLimit from "p-limit";
import type { TraceContent } from "../../store/traces/reader.js";
import { InputError } from "../../util/errors.js";
import { Interrupted } from "../scoring/lease.js";
import { ThreadFailure, type ThreadRequest } from "../scoring/scoring-thread.js";
import type { Operation, OutputOf } from "../threads/operations.js";
import { ThreadPool } from "../threads/thread-pool.js";
import type { WorkerContext } from "../worker-context.js";

/** The API requests that may be in progress or waiting. */
const MAX_REQUESTS = 128;
/** The operations that may hold their traces in memory. */
const MAX_RUNNING = 16;

/** Runs an operation. `prepare` loads its traces, and is called only when the operation's turn has come. */
export type RunOperation = <Name extends Operation>(
  prepare: () => Promise<ThreadRequest<Name>>,
) => Promise<OutputOf<Name>>;

/** The threads on which API requests read traces. */
export class RequestThreads {
  private readonly pool: ThreadPool;
  private readonly limit = pLimit(MAX_RUNNING);
  private requests = 0;

  constructor(context: Pick<WorkerContext, "config" | "log">) {
    this.pool = new ThreadPool(context);
  }

  /** Serves an API request that runs any number of operations. Throws at once if too many requests wait. */
  async serve<T>(work: (run: RunOperation) => Promise<T>): Promise<T> {
    if (this.requests >= MAX_REQUESTS)
      throw new InputError("overloaded", `${MAX_REQUESTS} requests are already waiting to read traces. Try again.`);
    this.requests++;
    try {
      return await work((prepare) => this.inTurn(prepare));
    } catch (cause) {
      if (cause instanceof ThreadFailure)
        throw new InputError("too_large", `The trace could not be read: ${cause.message}.`, { cause });
      if (cause instanceof Interrupted)
        throw new InputError("stopping", "The service is stopping, or could not start a thread. Try again.", { cause });
      throw cause;
    } finally {
      this.requests--;
    }
  }

  /** Serves an API request that runs one operation. */
  run: RunOperation = (prepare) => this.serve((run) => run(prepare));

  /** Runs an operation that returns an item for each trace. A trace that crashes its thread is left out. */
  async eachOf<Name extends "findOwners" | "findRoots">(
    operation: Name,
    contents: readonly TraceContent[],
  ): Promise<OutputOf<Name>[number][]> {
    if (contents.length === 0) return [];
    try {
      return await this.pool.run({ operation, input: null, contents });
    } catch (error) {
      if (!(error instanceof ThreadFailure)) throw error;
      const items: OutputOf<Name>[number][] = [];
      if (contents.length > 1) for (const content of contents) items.push(...(await this.eachOf(operation, [content])));
      return items;
    }
  }

  private async inTurn<Name extends Operation>(prepare: () => Promise<ThreadRequest<Name>>): Promise<OutputOf<Name>> {
    return await this.limit(async () => this.pool.run(await prepare()));
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}

import pLimit from "p-limit";

const oneAtATime = pLimit(1);

/**
 * Finds out whether some work crashes the whole process. Suspected work computes one piece at a time, and its attempt
 * counts only while it does. So a crash or a kill costs nothing to work that waits for its turn or for a model.
 */
export class CrashGuard {
  private counted = true;
  private release: (() => void) | undefined;
  private queueTail = Promise.resolve();

  /** `count` adds to the work's attempts in the store. The claim has already counted this attempt. */
  constructor(private readonly count: (change: 1 | -1) => Promise<void>) {}

  /** Resolves when the work may compute. */
  enter(): Promise<void> {
    return this.inOrder(async () => {
      if (this.release) return;
      this.release = await new Promise((entered) => oneAtATime(() => new Promise<void>((release) => entered(release))));
      await this.setCounted(true);
    });
  }

  leave(): Promise<void> {
    return this.inOrder(async () => {
      await this.setCounted(false);
      this.release?.();
      this.release = undefined;
    });
  }

  /** Counts the attempt again once the work is over, so that a result that can never be saved is not tried for ever. */
  finish(): Promise<void> {
    return this.inOrder(() => this.setCounted(true));
  }

  private inOrder(step: () => Promise<void>): Promise<void> {
    this.queueTail = this.queueTail.then(step);
    return this.queueTail;
  }

  private async setCounted(counted: boolean): Promise<void> {
    if (counted === this.counted) return;
    try {
      await this.count(counted ? 1 : -1);
      this.counted = counted;
    } catch {
      // The store is unavailable. The work goes on, and its count is wrong by at most one.
    }
  }
}

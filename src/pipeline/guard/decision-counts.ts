import type { Logger } from "pino";
import { actionOf, type Policy } from "../../guard/decide.js";
import type { Decision } from "../../guard/requests.js";
import { GUARD_TALLY_MS, type GuardCountStore, type GuardTally } from "../../store/guard/counts.js";
import { BackgroundLoop } from "../background-loop.js";
import type { Metrics } from "../metrics.js";

const FLUSH_MS = 1000;

const COUNTS = { allow: "logged", ask: "asked", deny: "denied" } as const;

/** Counts decisions in memory and stores the sums every second, so that no decision waits for its count. */
export class DecisionCounts {
  private pending = new Map<string, GuardTally>();
  private flushing: Promise<unknown> = Promise.resolve();
  private readonly loop: BackgroundLoop;

  constructor(
    private readonly store: GuardCountStore,
    private readonly metrics: Metrics,
    private readonly log: Logger,
  ) {
    this.loop = new BackgroundLoop("Counting the guard's decisions", log, () => this.flush().then(() => FLUSH_MS));
  }

  /** `policy` holds only enforced rules. */
  add(policy: Policy, { reasons }: Decision, now: number): void {
    for (const rule of policy.rules) {
      const tally = this.tallyOf(rule.name, rule.version ?? 0, now - (now % GUARD_TALLY_MS));
      tally.checked++;
      const objection = reasons.find((reason) => reason.rule === rule.name);
      if (!objection) continue;
      const count = COUNTS[actionOf(rule, objection, policy)];
      tally[count]++;
      this.metrics.objected(rule.name, count, objection.status);
    }
  }

  /** Resolves when all that this node has counted is stored. */
  flush(): Promise<void> {
    const done = this.flushing.then(async () => {
      const tallies = [...this.pending.values()];
      if (tallies.length === 0) return;
      this.pending = new Map();
      await this.store.add(tallies).catch((error: unknown) => {
        for (const one of tallies) {
          const tally = this.tallyOf(one.rule, one.rule_version, one.starts_at);
          for (const count of ["checked", "denied", "asked", "logged"] as const) tally[count] += one[count];
        }
        throw error;
      });
    });
    this.flushing = done.catch(() => {});
    return done;
  }

  async stop(): Promise<void> {
    await this.loop.stop();
    await this.flush().catch((err: unknown) => this.log.warn({ err }, "The guard's latest counts were not stored"));
  }

  private tallyOf(rule: string, rule_version: number, starts_at: number): GuardTally {
    const key = `${starts_at} ${rule_version} ${rule}`;
    const tally = this.pending.get(key) ?? {
      rule,
      rule_version,
      starts_at,
      checked: 0,
      denied: 0,
      asked: 0,
      logged: 0,
    };
    this.pending.set(key, tally);
    return tally;
  }
}

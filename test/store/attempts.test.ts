import { randomBytes } from "node:crypto";
import { describe, expect, onTestFinished, test } from "vitest";
import { openStore } from "../../src/store/store.js";
import { bothDatabases } from "../support/databases.js";

const POLICY = { settleMs: 0, maxWaitMs: 0, maxRecords: 10, maxBytes: 1e7 };
const LIMITS = { traces: 10, jobs: 10, bytes: 1e7, leaseMs: 1, backfills: false };
const CHUNK = { traceId: "a", signal: "traces", records: 1, hasRoot: true, name: "", service: "", startMs: 0 };

describe.each(bothDatabases())("claimed work on $name", ({ fresh }) => {
  async function opened(bytes = Buffer.from([1])) {
    const location = await fresh();
    const state = { store: await openStore(location), now: 1000 };
    onTestFinished(() => state.store.close());
    const append = () => state.store.writer.append([{ ...CHUNK, final: false, bytes }], POLICY, state.now);
    await append();
    async function restart() {
      await state.store.close();
      state.store = await openStore(location);
      state.now += 1000;
    }
    return { state, append, restart };
  }

  test.each([undefined, "judge"])("keeps its attempts across restarts, as corrected: rule %s", async (rule) => {
    const { state, restart } = await opened();
    const claim = async () =>
      (await (rule ? state.store.jobs.claim(rule, LIMITS, state.now) : state.store.queue.claim(LIMITS, state.now)))[0];
    if (rule) {
      const [trace] = await state.store.queue.claim(LIMITS, state.now);
      await state.store.queue.finish([[trace, { scores: [], unscored: [], rules: [], deferred: [rule] }]], state.now);
    }
    const seen = [];
    for (const change of [0, 0, -1, 0]) {
      seen.push((await claim()).attempts);
      if (change) await state.store.attempts.add([{ scope: "trace", subject: "a", rule }], change);
      await restart();
    }
    expect(seen).toEqual([1, 2, 3, 3]);
  });

  test("shares one copy of a large trace, until more of it arrives", async () => {
    const { state, append } = await opened(randomBytes(1_100_000));
    const read = async () => (await state.store.traces.contents(["a"]))[0].chunks;
    const [first, second] = await Promise.all([read(), read()]);
    expect([first === second, first === (await read())]).toEqual([true, true]);
    await append();
    expect(await read()).toHaveLength(2);
  });
});

import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startService } from "../../support/service.js";
import { allScores, RULES, randomFrom, runs } from "./traffic.js";

const KILLS = Number(process.env.KILLS ?? 3);

test(`after ${KILLS} SIGKILLs under load, every acknowledged trace is scored, once per rule`, {
  timeout: 60_000 + KILLS * 20_000,
}, async () => {
  const random = randomFrom(6);
  const expected = new Map();
  let db;
  for (let kill = 0; kill < KILLS; kill++) {
    const service = await startService({ rules: RULES }, { db });
    db = service.db;
    async function sendUntilKilled() {
      for (let requests = 0; requests < 100; requests++) {
        const batch = runs(20);
        if (!(await service.send(batch.flat()).catch(() => false))) return;
        for (const [index, [{ traceId }]] of batch.entries()) expected.set(traceId, index % 3 > 0 ? "pass" : "fail");
        await sleep(30);
      }
    }
    const senders = [sendUntilKilled(), sendUntilKilled(), sendUntilKilled()];
    await sleep(100 + random() * 1800);
    await service.stop("SIGKILL");
    await Promise.all(senders);
  }

  const service = await startService({ rules: RULES }, { db });
  onTestFinished(() => service.stop());
  await service.idle();
  const scores = await allScores(service);
  const verdicts = new Map(scores.map(({ rule, trace_id, status }) => [`${rule} ${trace_id}`, status]));
  const { traces } = await service.get("/status");
  // A request that was cut off may have been stored all the same, but never in part.
  expect([scores.length, verdicts.size]).toEqual([traces * RULES.length, traces * RULES.length]);
  expect(expected.size).toBeGreaterThan(0);
  expect([...expected].filter(([id, status]) => verdicts.get(`${RULES[0].name} ${id}`) !== status)).toEqual([]);
  expect((await service.get("/rules/loops/stats")).counts.pass).toBe(traces);
  if (process.env.KILLS) console.log(`${expected.size} traces acknowledged, ${traces} stored, ${scores.length} scores`);
});

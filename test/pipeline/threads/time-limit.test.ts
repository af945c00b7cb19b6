import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { until } from "../../support/service.js";
import { SLOW_RULE, stalling, started, statusesOf } from "./support.js";

vi.setConfig({ testTimeout: 180_000 });

const FAILING = { name: "failing", check: { Equals: "something else" } };

test("three traces that are too slow for one rule cost only that rule's scores", async () => {
  const rules = [FAILING, SLOW_RULE, REFUND_RULE];
  const service = await started({ limits: { scoring_seconds: 0.5 }, rules });
  const [slow, healthy] = [[stalling(), stalling(), stalling()], refundRun(true)];
  await service.send([...slow.flat(), ...healthy]);

  for (const trace of slow)
    expect(await statusesOf(service, trace)).toEqual({ failing: "fail", slow: "error", [REFUND_RULE.name]: "skip" });
  expect(await statusesOf(service, healthy)).toMatchObject({ [REFUND_RULE.name]: "pass" });
  expect(await service.scoresOf(slow[0][0].traceId)).toContainEqual(
    expect.objectContaining({ reason: expect.stringMatching(/stopped.*0.5 s.*scoring_seconds/) }),
  );
  expect((await service.get("/status")).pending).toBe(0);
});

test.skipIf(process.platform === "win32")("time in which the process cannot run is not charged to a rule", async () => {
  const rule = { ...SLOW_RULE, check: "RougeL" };
  const service = await started({ limits: { scoring_seconds: 3 }, rules: [rule] });
  const trace = stalling();
  await service.send(trace);
  for (let pause = 0; pause < 3; pause++) {
    await sleep(100);
    process.kill(service.pid, "SIGSTOP");
    await sleep(3200);
    process.kill(service.pid, "SIGCONT");
  }
  await until(async () => (await service.get("/status")).pending === 0);
  expect(await statusesOf(service, trace)).toEqual({ slow: "scored" });
  expect(service.output.stdout + service.output.stderr).not.toMatch(/scoring_seconds/);
});

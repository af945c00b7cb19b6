import { describe, expect, onTestFinished, test } from "vitest";
import { openStore } from "../../src/store/store.js";
import { bothDatabases } from "../support/databases.js";

const since = (ms) => new Date(ms).toISOString();

describe.each(bothDatabases())("pauses on $name", ({ fresh }) => {
  async function open() {
    const store = await openStore(await fresh());
    onTestFinished(() => store.close());
    const define = (calls_per_day) =>
      store.definitions.put("rule", { name: "judge", source: "api", basis: "", body: { budget: { calls_per_day } } });
    return { pauses: store.pauses, define, rule: await define(1) };
  }

  test("a spent budget is listed until it renews, and a restart does not end it", async () => {
    const { pauses, rule } = await open();
    await pauses.outOfBudget(rule, "Spent", 10, 100);
    await pauses.outOfBudget(rule, "Spent", 20, 100);
    await pauses.resume("judge", 30);
    expect(await pauses.all(99)).toEqual([{ rule: "judge", cause: "budget", reason: "Spent", since: since(10) }]);
    expect(await pauses.all(100)).toEqual([]);
    await pauses.outOfBudget(rule, "Spent", 150, 200);
    expect(await pauses.all(150)).toMatchObject([{ since: since(150) }]);
  });

  test("a new version of the rule ends the pause for its budget, but not the provider's", async () => {
    const { pauses, rule, define } = await open();
    await pauses.outOfBudget(rule, "Spent", 10, 100);
    await define(2);
    expect(await pauses.all(20)).toEqual([]);
    await pauses.pause("judge", "A bad key", 30);
    await pauses.outOfBudget(await define(3), "Spent", 40, 100);
    expect(await pauses.all(999)).toEqual([{ rule: "judge", cause: "model", reason: "A bad key", since: since(30) }]);
  });

  test("the provider's pause ends if no retry renews it", async () => {
    const { pauses } = await open();
    await pauses.pause("judge", "A bad key", 10, 100);
    await pauses.pause("judge", "No credit", 90, 180);
    expect(await pauses.all(150)).toMatchObject([{ reason: "No credit", since: since(10) }]);
    expect(await pauses.all(180)).toEqual([]);
  });
});

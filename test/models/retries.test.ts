import { expect, onTestFinished, test, vi } from "vitest";
import { ModelError } from "../../src/models/errors.js";
import { ModelRetries } from "../../src/models/retries.js";

test("the back-off is capped after its jitter, and ends at the maximum number of retries", () => {
  const random = vi.spyOn(Math, "random").mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  const retries = new ModelRetries(9);
  const waits = Array.from({ length: 10 }, () => retries.nextWaitMs(new ModelError("unavailable", "down")));
  expect(waits).toEqual([375, 750, 1500, 3000, 6000, 12_000, 24_000, 48_000, 60_000, undefined]);
});

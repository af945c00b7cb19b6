import { expect, test } from "vitest";
import { retryTime } from "../../../src/pipeline/scoring/job-retries.js";

test.each([
  ["timeout", { retries: 9, timeouts: 0 }, true],
  ["timeout", { retries: 3, timeouts: 3 }, false],
  ["unavailable", { retries: 3, timeouts: 3 }, true],
  ["unavailable", { retries: 150, timeouts: 0 }, false],
])("a job that meets %s after %j is retried: %s", (kind, job, isRetried) => {
  expect(retryTime({ kind, message: "" }, job, 0) !== undefined).toBe(isRetried);
});

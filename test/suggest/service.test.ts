import { afterAll, beforeAll, expect, test } from "vitest";
import { scratch, spanjudge } from "../support/cli.js";
import { otlpJson } from "../support/otlp.js";
import { startService } from "../support/service.js";
import { run, times } from "./runs.js";

const spans = times(6, (id) => [
  run([["read", { id }]], { conversation: id }),
  run([["pay", { id }]], { conversation: id, from: 1000 }),
]).flatMap((trace) => trace.spans);
const cwd = scratch({ "runs.json": JSON.stringify(otlpJson(spans)) });
let service: Awaited<ReturnType<typeof startService>>;

beforeAll(async () => {
  service = await startService();
  await service.send(spans);
  await service.idle();
});
afterAll(() => service.stop());

test("a service gives the rules that its traces give as files", async () => {
  const fromFiles = await spanjudge(["suggest", "runs.json"], { cwd });
  expect(fromFiles.stdout).toContain("pay-once-per-id");
  expect(await spanjudge(["suggest", "--url", service.url], { cwd })).toEqual(fromFiles);
});

test.each([
  { args: ["--limit", "9"], code: 0, stdout: /Holds in 5 of 5 conversations/, stderr: /latest 10 traces/ },
  { args: ["--service", "none"], code: 2, stdout: /^$/, stderr: /has no such traces/ },
  { args: ["--from", "soon"], code: 2, stdout: /^$/, stderr: /ISO 8601/ },
  { args: ["runs.json"], code: 2, stdout: /^$/, stderr: /--url is for reading a service/ },
])("with $args", async ({ args, code, stdout, stderr }) => {
  expect(await spanjudge(["suggest", "--url", service.url, ...args], { cwd })).toEqual({
    code,
    stdout: expect.stringMatching(stdout),
    stderr: expect.stringMatching(stderr),
  });
});

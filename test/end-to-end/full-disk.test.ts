import { spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { encodeSpans } from "../../src/otlp/encode.js";
import { MAIN, scratch } from "../support/cli.js";
import { REFUND_RULE, refundRun } from "../support/refunds.js";
import { until } from "../support/service.js";

test("a full disk, under the store and the log alike, answers 503 and recovers", async ({ skip }) => {
  const disk = mkdtempSync(join(tmpdir(), "spanjudge-disk-"));
  // Clean-ups run last first.
  onTestFinished(() => rmdirSync(disk));
  if (spawnSync("mount", ["-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]).status !== 0) skip("mount is not allowed");
  onTestFinished(() => void spawnSync("umount", [disk]));

  const config = join(scratch({ "c.json": JSON.stringify({ settle_seconds: 0, rules: [REFUND_RULE] }) }), "c.json");
  const flags = ["--config", config, "--db", join(disk, "store.db"), "--port", "0", "--grpc-port", "off"];
  const log = openSync(join(disk, "log"), "a");
  const child = spawn(process.execPath, [MAIN, "serve", ...flags], { env: {}, stdio: ["ignore", "pipe", log] });
  closeSync(log);
  const closed = once(child, "close");
  onTestFinished(async () => void (child.kill("SIGKILL") && (await closed)));
  const url = /listening on (\S+)/.exec((await once(child.stdout, "data"))[0])[1];
  child.stdout.destroy();

  const body = () => encodeSpans(refundRun(true, { attributes: { note: randomBytes(50_000).toString("hex") } }));
  const send = () =>
    fetch(`${url}/v1/traces`, { method: "POST", headers: { "content-type": "application/x-protobuf" }, body: body() });
  const ready = async () => (await fetch(`${url}/readyz`)).status;
  const get = async (path) => (await fetch(`${url}/api/v1${path}`)).json();

  expect((await send()).status).toBe(200);
  let acknowledged = 1;
  expect(() => writeFileSync(join(disk, "filler"), Buffer.alloc(9e6))).toThrow(/ENOSPC/);
  let response = await send();
  for (; response.status === 200; response = await send()) acknowledged++;
  expect([response.status, response.headers.get("retry-after"), await ready()]).toEqual([503, "1", 503]);

  rmSync(join(disk, "filler"));
  await until(async () => (await ready()) === 200);
  expect((await send()).status).toBe(200);
  await until(async () => (await get("/status")).pending === 0);
  expect((await get("/scores?status=pass")).items).toHaveLength(acknowledged + 1);
  child.kill();
  expect((await closed)[0]).toBe(0);
});

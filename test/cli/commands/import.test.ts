import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { encodeSpans } from "../../../src/otlp/encode.js";
import { scratch, spanjudge } from "../../support/cli.js";
import { otlpJson } from "../../support/otlp.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";

const env = { SPANJUDGE_API_KEY: "key" };
const json = (spans) => JSON.stringify(otlpJson(spans));

let service;
beforeAll(async () => {
  service = await startService({ rules: [REFUND_RULE], limits: { spans_per_trace: 6 } }, { env });
});
afterAll(() => service.stop());

test("files and standard input form one set of traces in the service", async () => {
  const [good, bad] = [refundRun(true), refundRun(false)];
  const cwd = scratch({ "a.json": json(good.slice(0, 2)), "b.pb.gz": gzipSync(encodeSpans(good.slice(2))) });
  const run = () => spanjudge(["import", ".", "-", "--url", service.url], { cwd, env, input: json(bad) });
  expect(await run()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("10 spans and 0 log records of 2 traces"),
  });
  expect(await service.scoresOf(good[0].traceId)).toMatchObject([{ status: "pass" }]);
  expect(await service.scoresOf(bad[0].traceId)).toMatchObject([{ status: "fail" }]);
  expect(await run()).toMatchObject({ code: 2, stderr: expect.stringMatching(/refused \d+ records.*spans_per_trace/) });
});

test.each([
  { why: "a broken file", files: ["good.json", "broken.json"], env, error: /broken.json/ },
  { why: "a wrong key", files: ["good.json"], env: { SPANJUDGE_API_KEY: "wrong" }, error: /401. The key is wrong/ },
  {
    why: "a key on two lines",
    files: ["good.json"],
    env: { SPANJUDGE_API_KEY: "a\nb" },
    error: /^The key holds a line/,
  },
])("$why sends nothing", async ({ files, env, error }) => {
  const spans = refundRun(true);
  const cwd = scratch({ "good.json": json(spans), "broken.json": '{"resourceSpans": [' });
  expect(await spanjudge(["import", ...files, "--url", service.url], { cwd, env })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(error),
  });
  expect((await service.api("GET", `/traces/${spans[0].traceId}`)).status).toBe(404);
});

import { join } from "node:path";
import { readTraces } from "spanjudge";
import { expect, onTestFinished, test } from "vitest";
import { scratch, spanjudge } from "../support/cli.js";
import { logEvent, logsRequest, tracesOf } from "../support/log-events.js";
import { startService, until } from "../support/service.js";

const SCOPE = "com.anthropic.claude_code.events";
const IDS = { "session.id": "s1", "prompt.id": "p1", "user.id": "u1" };
const RECORDS = [
  logEvent("user_prompt", 0, { ...IDS, prompt: "My code is hunter2." }),
  logEvent("api_request", 10, { ...IDS, input_tokens: 5, output_tokens: 1 }),
  logEvent("tool_result", 20, { ...IDS, tool_name: "Bash", success: "true" }),
  logEvent("api_request", 30, { ...IDS, input_tokens: 5, output_tokens: 1 }),
];
const rules = [{ name: "no-shell", check: { ToolCalls: { must_exclude: ["Bash"] } } }];

async function serviceWith(config) {
  const service = await startService({ rules, max_wait_seconds: 0.05, ...config });
  onTestFinished(async () => void (await service.stop()));
  for (const record of RECORDS) {
    const body = JSON.stringify(logsRequest(SCOPE, [record], { "service.name": "claude-code" }));
    await fetch(`${service.url}/v1/logs`, { method: "POST", headers: { "content-type": "application/json" }, body });
  }
  return service;
}

test("the service scores, redacts and deletes a trace of log events", async () => {
  const service = await serviceWith({ redact: { patterns: ["hunter2"] } });
  const { items } = await service.get("/traces");
  expect(items).toMatchObject([{ service: "claude-code" }]);
  expect(await service.scoresOf(items[0].trace_id)).toMatchObject([{ status: "fail" }]);
  expect((await service.get(`/traces/${items[0].trace_id}`)).variables.input).toBe("My code is [REDACTED].");
  await service.api("DELETE", "/traces?user_id=u1");
  expect((await service.get("/traces")).items).toEqual([]);
});

test("retention removes it", async () => {
  const service = await serviceWith({ retention_days: 2 / 86_400 });
  expect((await service.get("/traces")).items).toHaveLength(1);
  await until(async () => (await service.get("/traces")).items.length === 0);
});

test("check and the library read a file of log events", async () => {
  const cwd = scratch({
    "logs.json": JSON.stringify(logsRequest(SCOPE, RECORDS)),
    "rules.json": JSON.stringify({ rules }),
  });
  expect(await spanjudge(["check", "logs.json", "--config", "rules.json"], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Bash"),
  });
  expect(await readTraces(join(cwd, "logs.json"))).toMatchObject([{ variables: { conversation_id: "s1" } }]);
});

test.each([
  { why: "another scope", scope: "app", records: RECORDS, traces: 0 },
  { why: "an event that is no step", scope: SCOPE, records: [logEvent("plugin_loaded", 0, IDS)], traces: 0 },
  { why: "an event with no session", scope: SCOPE, records: [logEvent("user_prompt", 0, {})], traces: 0 },
  {
    why: "an id of zeros",
    scope: SCOPE,
    records: [{ ...RECORDS[0], traceId: "0".repeat(32), spanId: "ab" }],
    traces: 1,
  },
  {
    why: "an invalid attribute",
    scope: SCOPE,
    records: [{ ...RECORDS[0], attributes: [...RECORDS[0].attributes, { key: "n", value: { intValue: "x" } }] }],
    traces: 1,
  },
])("$why makes $traces traces", ({ scope, records, traces }) => {
  expect(tracesOf([], logsRequest(scope, records))).toHaveLength(traces);
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";

const cwd = fileURLToPath(new URL("../../../examples/experiments", import.meta.url));

/** The agent must know the port before `run` listens on it. */
async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

async function served() {
  const port = await freePort();
  const env = { PORT: "0", OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${port}` };
  const agent = spawn(process.execPath, ["serve.js"], { cwd, env });
  onTestFinished(() => void agent.kill());
  const [url] = /http\S+/.exec(String(await once(agent.stdout, "data")));
  return (version) => ["--url", `${url}/${version}`, "--otlp-port", port];
}

test.each([
  { as: "a module", start: async () => (version) => ["--task", `${version}.js`] },
  { as: "a URL", start: served },
])("compare catches the skipped lookup behind right answers, with the task as $as", async ({ start }) => {
  const [taskFlags, folder] = [await start(), scratch({})];
  const run = (version) =>
    spanjudge(["run", "dataset.yaml", ...taskFlags(version), "--output", join(folder, `${version}.json`)], { cwd });
  expect(await run("v1")).toMatchObject({ code: 0 });
  expect(await run("v2")).toMatchObject({ code: 1 });

  const { code, stdout } = await spanjudge(["compare", "v1.json", "v2.json", "--format", "json"], { cwd: folder });
  expect(code).toBe(1);
  const { rules, regressed, tokens } = JSON.parse(stdout);
  expect(Object.fromEntries(rules.map(({ rule, before, after }) => [rule, [before, after]]))).toEqual({
    EqualsExpected: [1, 1],
    "refund-after-lookup": [1, 0],
    "retrieve-before-answer": [1, 1],
  });
  expect(regressed).toHaveLength(6);
  for (const { before, after } of regressed)
    expect(after).toMatchObject({ output: before.output, reason: expect.stringContaining("lookup_order") });
  expect(tokens.after).toBeLessThan(tokens.before);
});

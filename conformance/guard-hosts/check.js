// Runs Gemini CLI with the settings that the hook prints, and compares what the scripted model gets for each call.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { homedir } from "node:os";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { requireIsolation } from "../harness/isolated.js";
import { gemini } from "../model/gemini.js";

requireIsolation();
const MAIN = join(import.meta.dirname, "../../dist/cli/main.js");
const SHOP = join(import.meta.dirname, "../../test/cli/commands/guard/shop-server.js");
const [home, cwd] = [homedir(), join(homedir(), "project")];
const KEY = "the-guard-key-of-this-check";
const PROMPT = "Refund order A.";

const needs = (name, call, earlier, holds = "true") => ({
  name,
  enforce: "deny",
  check: { Precondition: { call, ...(earlier && { given: { earlier: { latest: earlier } } }), holds } },
});
const rules = [
  needs("pending", { tool: "refund" }, { tool: "lookup" }, 'earlier.result.status == "pending"'),
  needs("requested", { tool: "refund" }, undefined, `user == "${PROMPT}"`),
  needs("tested", { tool: "write_file" }, { tool: "run_shell_command" }),
  needs("written", { tool: "read_file" }, { tool: "write_file" }),
  needs("read", { tool: "ledger" }, { tool: "read_file" }),
  { name: "once", enforce: "deny", check: { SpanCount: { query: { tool: "refund" }, max: 1 } } },
];
const shop = (name, id) => ({ name: `mcp_my_shop_${name}`, arguments: { id } });
const shell = (command) => ({ name: "run_shell_command", arguments: { command } });
const write = (file_path) => ({ name: "write_file", arguments: { file_path, content: "x" } });
/** Each reply's calls, and how many of them the guard must stop. */
const STEPS = [
  [[shell("echo spanjudge-guard-self-test")], 1],
  [[shop("refund", "A")], 1],
  [[shop("lookup", "missing")], 0],
  [[shop("refund", "A")], 1],
  [[shop("lookup", "A")], 0],
  [[shop("refund", "A"), shop("refund", "A")], 1],
  [[shell("false")], 0],
  [[write("early.txt")], 1],
  [[shell("true")], 0],
  [[write("late.txt")], 0],
  [[{ name: "read_file", arguments: { file_path: "late.txt" } }], 0],
  [[{ name: "mcp_my_shop_ledger", arguments: {} }], 0],
];

let step = 0;
const results = [];
const model = createServer(async (request, response) => {
  const body = await json(request);
  const isAgent = gemini.toolsOf(body).length > 0;
  if (isAgent && step > 0) results.push(body.contents.at(-1).parts.map((part) => JSON.stringify(part)));
  const [calls] = (isAgent && STEPS[step++]) || [];
  const usage = { input: 200, cached: 0, output: 20, reasoning: 0 };
  const reply = JSON.stringify(
    gemini.response({ id: step, calls: calls ?? [], text: calls ? undefined : "Done.", usage }),
  );
  if (request.url.includes(":stream"))
    response.writeHead(200, { "content-type": "text/event-stream" }).end(`data: ${reply}\n\n`);
  else response.writeHead(200, { "content-type": "application/json" }).end(reply);
}).listen(0, "127.0.0.1");

for (const folder of [cwd, join(home, ".gemini")]) mkdirSync(folder);
writeFileSync(join(home, "spanjudge.json"), JSON.stringify({ rules }));
writeFileSync(join(home, "key"), KEY);
const service = spawn(process.execPath, [MAIN, "serve", "--config", "spanjudge.json", "--log-level", "warn"], {
  cwd: home,
  env: { ...process.env, SPANJUDGE_API_KEY: `${KEY}-admin`, SPANJUDGE_GUARD_KEY: KEY },
  stdio: ["ignore", "pipe", "inherit"],
});
try {
  await Promise.race([once(service.stdout, "data"), once(service, "exit")]);
  const flags = ["--host", "gemini", "--key-file", join(home, "key"), "--strip-mcp-prefix"];
  const hook = (mode) => execFileSync(process.execPath, [MAIN, "guard", "hook", ...flags, mode]);
  hook("--self-test");
  const settings = {
    ...JSON.parse(hook("--print-settings")),
    privacy: { usageStatisticsEnabled: false },
    general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
    security: { auth: { selectedType: "gemini-api-key" } },
    mcpServers: { my_shop: { command: process.execPath, args: [SHOP] } },
  };
  writeFileSync(join(home, ".gemini/settings.json"), JSON.stringify(settings));
  const env = {
    ...process.env,
    GEMINI_API_KEY: "unused",
    GOOGLE_GEMINI_BASE_URL: `http://127.0.0.1:${model.address().port}`,
    GEMINI_CLI_TRUST_WORKSPACE: "true",
  };
  const args = ["-p", PROMPT, "-m", "gemini-2.5-flash", "--approval-mode", "yolo"];
  await once(spawn(process.argv[2], args, { cwd, env, stdio: ["ignore", 2, 2], timeout: 180_000 }), "exit");

  const stopped = results.map((parts) => parts.filter((part) => part.includes("Stopped by Spanjudge guard:")).length);
  const expected = STEPS.map(([, count]) => count);
  assert.deepEqual(stopped, expected, `Stopped ${stopped}, expected ${expected}:\n${results.join("\n")}`);
  assert.match(results.at(-1)[0], /\[\\"A\\"\]/, "The shop must have made exactly one refund.");
  assert.deepEqual([existsSync(join(cwd, "early.txt")), existsSync(join(cwd, "late.txt"))], [false, true]);
  console.log(`Gemini CLI: the calls of all ${STEPS.length} replies ran or were stopped as expected.`);
} finally {
  service.kill();
  model.close().closeAllConnections();
}

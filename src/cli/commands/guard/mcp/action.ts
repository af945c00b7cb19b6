import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { readConfig } from "../../../../config/load.js";
import { enforced } from "../../../../guard/decide.js";
import { type GuardBackend, LocalGuard } from "../../../../guard/local-guard.js";
import { InputError, messageOf } from "../../../../util/errors.js";
import { configFile } from "../../../load-inputs.js";
import { print } from "../../../reports/output.js";
import { serviceGuard } from "../service.js";
import { linesOf } from "./lines.js";
import { GuardProxy } from "./proxy.js";

export interface ProxyOptions {
  config?: string;
  url?: string;
}

/** How long a server may take to end, before it gets the next stronger signal. */
const GRACE_MS = 2000;

async function localGuard(flag: string | undefined): Promise<GuardBackend> {
  const config = await readConfig(configFile(flag));
  const rules = enforced(config.rules);
  if (rules.length === 0) {
    const hint = "Add `enforce: deny` to a rule of the --config, or give the --url of a service.";
    throw new InputError("no_rules", `No rule has \`enforce\`, so the proxy would allow everything. ${hint}`);
  }
  const names = rules.filter(({ check }) => check.enforcement?.needsUser).map(({ name }) => name);
  if (names.length === 0) return new LocalGuard(config);
  throw new InputError(
    "invalid",
    `An MCP proxy never sees the user's words, which these rules need: ${names.join(", ")}. Remove their \`enforce\`, or enforce them in the agent or its hook.`,
  );
}

export async function runProxy([command = "", ...args]: string[], { config, url }: ProxyOptions): Promise<void> {
  const guard = url === undefined ? await localGuard(config) : serviceGuard(url);
  // With a key, the server could write to the record that it is judged by.
  const { SPANJUDGE_GUARD_KEY: _guardKey, SPANJUDGE_API_KEY: _apiKey, ...env } = process.env;
  const child = spawn(command, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  await once(child, "spawn").catch((error: unknown) => {
    throw new InputError("invalid", `Cannot start the MCP server: ${messageOf(error)}. Check the command after --.`);
  });
  const exited = new Promise<number>((resolve) =>
    child.once("exit", (code, signal) => resolve(code ?? 128 + (signal ? constants.signals[signal] : 0))),
  );
  const later = (ms: number, act: () => void) => setTimeout(act, ms).unref();
  function stop(signal: NodeJS.Signals): void {
    child.kill(signal);
    later(GRACE_MS, () => child.kill("SIGKILL"));
  }
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => stop(signal));
  // A write fails only if the server has stopped reading, and its exit is reported below.
  child.stdin.on("error", () => {});

  const proxy = new GuardProxy(guard, {
    toClient: (line) => print([line]),
    toServer: (line) => void child.stdin.write(`${line}\n`),
  });
  async function readClient(): Promise<void> {
    for await (const line of linesOf(process.stdin)) proxy.fromClient(line);
    await proxy.decided();
  }
  async function readServer(): Promise<void> {
    for await (const line of linesOf(child.stdout)) await proxy.fromServer(line);
  }
  // Either stream fails when it is destroyed below.
  const served = readServer().catch(() => {});
  void readClient()
    .catch(() => {})
    .then(() => {
      child.stdin.end();
      later(GRACE_MS, () => stop("SIGTERM"));
    });

  process.exitCode = await exited;
  // A process that the server started may keep the pipe open.
  later(GRACE_MS, () => child.stdout.destroy());
  await served;
  process.stdin.destroy();
  await proxy.close();
}

// Runs a check of third-party software where that software can reach only what the check starts.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import { CACHE } from "./install.js";

/**
 * Runs the script with a clean environment and a temporary home, in a network namespace that has only loopback.
 * Returns its exit code.
 */
export function runIsolated(script, args) {
  const home = mkdtempSync(join(tmpdir(), "conformance-"));
  // PostgreSQL runs as another user, in a folder below this one.
  chmodSync(home, 0o711);
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    TMPDIR: home,
    LANG: "C.UTF-8",
    DO_NOT_TRACK: "1",
    CONFORMANCE_CACHE: CACHE,
  };
  const asRoot = process.getuid() === 0 ? [] : ["--map-root-user"];
  const inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", process.execPath, script, ...args];
  const { status, error } = spawnSync("unshare", ["--net", ...asRoot, ...inside], { env, stdio: "inherit" });
  if (error) console.error(`The check needs Linux, with \`unshare\` and \`ip\`: ${error.message}`);
  rmSync(home, { recursive: true, force: true });
  return status ?? 1;
}

export function requireIsolation() {
  if (Object.keys(networkInterfaces()).some((name) => name !== "lo"))
    throw new Error("This script runs only in a network namespace. Start the run.js beside it.");
}

// node conformance/guard-hosts/run.js [PATH_OF_GEMINI]
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { CACHE } from "../harness/install.js";
import { runIsolated } from "../harness/isolated.js";

function install() {
  const cwd = join(CACHE, "guard-hosts");
  mkdirSync(cwd, { recursive: true });
  cpSync(join(import.meta.dirname, "pins.json"), join(cwd, "package.json"));
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  execFileSync("npm", ["install", ...flags], { cwd, stdio: ["ignore", 2, 2] });
  return join(cwd, "node_modules/.bin/gemini");
}

process.exitCode = runIsolated(join(import.meta.dirname, "check.js"), [resolve(process.argv[2] ?? install())]);

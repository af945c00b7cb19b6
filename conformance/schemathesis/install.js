// Installs the pinned Schemathesis under CONFORMANCE_CACHE.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, uv } from "../harness/install.js";

const FOLDER = join(CACHE, "schemathesis");
const PINS = join(import.meta.dirname, "requirements.txt");
export const SCHEMATHESIS = join(FOLDER, ".venv/bin/schemathesis");

const run = (...args) => execFileSync(uv(), args, { cwd: FOLDER, stdio: ["ignore", 2, 2] });

export function install() {
  const stamp = join(FOLDER, ".installed");
  const digest = hash("sha256", readFileSync(PINS));
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Installing Schemathesis in ${FOLDER}`);
  mkdirSync(FOLDER, { recursive: true });
  run("venv", "--quiet", "--clear", "--python", "python3", ".venv");
  run("pip", "sync", "--quiet", "--compile-bytecode", "--python", ".venv", PINS);
  writeFileSync(stamp, digest);
}

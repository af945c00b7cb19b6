// Installs the pinned server and its two models under CONFORMANCE_CACHE.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, uv } from "../harness/install.js";

export const FOLDER = join(CACHE, "model-server");
export const PYTHON = join(FOLDER, ".venv/bin/python");

const PINS = join(import.meta.dirname, "requirements.txt");
const PREPARE = join(import.meta.dirname, "prepare_models.py");
/** A portable build for the CPU, without the library for images. */
const CMAKE_ARGS = "-DGGML_NATIVE=OFF -DLLAVA_BUILD=OFF";

const run = (command, ...args) =>
  execFileSync(command, args, { cwd: FOLDER, env: { ...process.env, CMAKE_ARGS }, stdio: ["ignore", 2, 2] });

export function install() {
  const stamp = join(FOLDER, ".installed");
  const digest = hash("sha256", readFileSync(PINS, "utf8") + readFileSync(PREPARE, "utf8"));
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Installing the model server in ${FOLDER}. The first time, compiling it takes several minutes.`);
  mkdirSync(FOLDER, { recursive: true });
  // The environment is kept, so that a change to another pin does not compile the server again.
  run(uv(), "venv", "--quiet", "--allow-existing", "--python", "python3", ".venv");
  run(uv(), "pip", "sync", "--quiet", "--python", ".venv", PINS);
  run(PYTHON, PREPARE);
  writeFileSync(stamp, digest);
}

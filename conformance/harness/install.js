// Installs an agent's pinned packages in a folder of its own, apart from the project's dependencies.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AGENTS } from "./setups.js";

/** Outside the project, so that an agent cannot resolve a package from the project's node_modules. */
export const CACHE = process.env.CONFORMANCE_CACHE ?? join(tmpdir(), "spanjudge-conformance");
const UV = "uv==0.13.15";

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: ["ignore", 2, 2] });

export function uv() {
  const path = join(CACHE, "uv/bin/uv");
  if (!existsSync(path)) {
    run(CACHE, "python3", "-m", "venv", "uv");
    run(CACHE, "uv/bin/pip", "install", "--quiet", UV);
  }
  return path;
}

const captured = (text, pattern) =>
  Object.fromEntries([...text.matchAll(pattern)].map(([, name, value]) => [name, value]));

/** `pins` is the file that fixes the versions. `bin` goes in front of the agent's PATH. */
const LANGUAGES = {
  Python: {
    pins: "requirements.txt",
    bin: ".venv/bin",
    install(folder) {
      run(folder, uv(), "venv", "--quiet", "--clear", "--python", "python3", ".venv");
      run(folder, uv(), "pip", "sync", "--quiet", "--python", ".venv", "requirements.txt");
    },
    versions: (text) => captured(text, /^([\w.-]+)(?:\[.*\])?==(\S+)/gm),
  },
  JavaScript: {
    pins: "package.json",
    bin: "node_modules/.bin",
    // Scripts stay off, because some report installs to their makers. The `node` package needs its own.
    install(folder) {
      run(folder, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error");
      if (existsSync(join(folder, "node_modules/node"))) run(folder, "npm", "rebuild", "node", "--loglevel=error");
    },
    versions: (text) => JSON.parse(text).dependencies,
  },
  Java: {
    pins: "pom.xml",
    bin: ".",
    rebuildsAlways: true,
    install: (folder) => run(folder, "mvn", "--quiet", "--batch-mode", `-Dmaven.repo.local=${CACHE}/maven`, "package"),
    versions: (text) => captured(text, /<([\w.-]+)\.version>([^<]+)</g),
  },
};

/** The language of an agent's folder, where it is installed, and the pinned version of each package. */
export function environmentOf({ folder }) {
  const [language, tools] = Object.entries(LANGUAGES).find(([, { pins }]) => existsSync(join(AGENTS, folder, pins)));
  const pins = readFileSync(join(AGENTS, folder, tools.pins), "utf8");
  const path = join(CACHE, folder);
  return { language, path, bin: join(path, tools.bin), pins, versions: tools.versions(pins) };
}

export function install(setup) {
  const { language, path, pins } = environmentOf(setup);
  for (const source of ["common", setup.folder]) cpSync(join(AGENTS, source), path, { recursive: true });
  const stamp = join(path, ".installed");
  const digest = hash("sha256", pins);
  if (!LANGUAGES[language].rebuildsAlways && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Installing ${setup.folder} in ${path}`);
  LANGUAGES[language].install(path);
  writeFileSync(stamp, digest);
}

// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const INSTALL_HINT =
  "It needs to write to this folder and, where no prebuilt SQLite fits, Python, make and a C++ compiler.";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function giveUp(message) {
  console.error(message);
  process.exit(2);
}

function run(command, hint) {
  try {
    execSync(command, { stdio: "inherit" });
  } catch {
    giveUp(`\`${command}\` failed, for the reason above. ${hint}`);
  }
}

// In a process of its own, because a binding for another Node.js can crash the one that loads it.
const works = (code) => spawnSync(process.execPath, ["-e", code], { stdio: "ignore" }).status === 0;
const changedAt = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);
const packagesIn = (lockFile) => (existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, "utf8")).packages : {});

const [major, minor] = process.versions.node.split(".").map(Number);
if (!(major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19)))
  giveUp(`Spanjudge does not run on Node.js ${process.versions.node}. Install 20.19 or a later 20, or 22.12 or later.`);

// npm writes its hidden lock file only when an install has finished.
const installed = packagesIn("node_modules/.package-lock.json");
const missing = Object.entries(packagesIn("package-lock.json")).some(
  ([path, wanted]) => path !== "" && !wanted.optional && installed[path]?.version !== wanted.version,
);
// Snappy is a platform-specific package. If it does not load, node_modules was installed on another platform.
if (missing || !works('require("snappy")')) {
  console.error("Installing dependencies. Where SQLite has to be compiled, this takes a few minutes.");
  run("npm ci --include=dev --include=optional --no-audit --no-fund", INSTALL_HINT);
}

if (!works('new (require("better-sqlite3"))(":memory:")')) {
  console.error(`Building SQLite for Node.js ${process.versions.node}. This can take a few minutes.`);
  run("npm rebuild better-sqlite3", INSTALL_HINT);
}

const builtAt = changedAt("dist/.built");
if (readdirSync("src", { recursive: true }).some((file) => changedAt(join("src", file)) > builtAt))
  run("npm run build", "Fix that, and run this again.");

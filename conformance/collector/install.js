// Builds the pinned Collector under CONFORMANCE_CACHE.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "../harness/install.js";

const FOLDER = join(CACHE, "collector");
const SOURCES = ["main.go", "go.mod", "go.sum"];
export const OTELCOL = join(FOLDER, "otelcol");

const GO = join(CACHE, "go");
// Go keeps its telemetry setting in the home folder, so a home of its own leaves the user's setting alone.
const env = {
  ...process.env,
  HOME: join(GO, "home"),
  XDG_CONFIG_HOME: join(GO, "home/.config"),
  GOPATH: join(GO, "path"),
  GOCACHE: join(GO, "build"),
  CGO_ENABLED: "0",
};
const go = (...args) => execFileSync("go", args, { cwd: FOLDER, env, stdio: ["ignore", 2, 2] });

export function install() {
  const stamp = join(FOLDER, ".installed");
  const digest = hash("sha256", Buffer.concat(SOURCES.map((name) => readFileSync(join(import.meta.dirname, name)))));
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building the Collector in ${FOLDER}. The first time, this takes several minutes.`);
  for (const folder of [FOLDER, env.HOME]) mkdirSync(folder, { recursive: true });
  for (const name of SOURCES) cpSync(join(import.meta.dirname, name), join(FOLDER, name));
  go("telemetry", "off");
  go("build", "-buildvcs=false", "-modcacherw", "-o", OTELCOL, ".");
  writeFileSync(stamp, digest);
}

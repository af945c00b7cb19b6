// Builds dist/: the bundled code, its type declarations, and the web app.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build as bundle } from "rolldown";
import { build as buildWebApp } from "vite";

/** What is run or imported by its path: the library and the CLI, the threads, and the codec that the benchmark uses. */
const ENTRIES = [
  "index",
  "cli/main",
  "pipeline/scoring/scoring-worker",
  "evaluators/custom/plugin-worker",
  "otlp/encode",
  "otlp/wire/decode-chunks",
  "otlp/request",
];

const tsc = (args, output) =>
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...args], {
    encoding: "utf8",
    stdio: ["ignore", output, "inherit"],
  });

/** Declares every module, and keeps the declarations that the library's entry point imports. */
function buildTypes() {
  const all = "dist/all-types";
  tsc(["--emitDeclarationOnly", "--outDir", all], "inherit");
  const reached = tsc(["--ignoreConfig", "--module", "nodenext", "--listFilesOnly", `${all}/index.d.ts`], "pipe");
  for (const file of reached.trim().split(/\r?\n/)) {
    const place = relative(all, file);
    if (!place.startsWith("..") && !isAbsolute(place)) cpSync(file, join("dist", place));
  }
  rmSync(all, { recursive: true });
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

rmSync("dist", { recursive: true, force: true });
buildTypes();
// Hundreds of small modules are slow to load, in each process and thread, and calls between them are slower too.
await bundle({
  input: Object.fromEntries(ENTRIES.map((entry) => [entry, `src/${entry}.ts`])),
  platform: "node",
  external: (id) => !id.startsWith(".") && !id.startsWith("src/") && !isAbsolute(id),
  output: { dir: "dist", format: "esm", chunkFileNames: "chunks/[name]-[hash].js" },
});
// Vite would follow a NODE_ENV of "test" or "development" into a development build.
process.env.NODE_ENV = "production";
await buildWebApp({ configFile: "src/web/vite.config.js", configLoader: "native" });
chmodSync("dist/cli/main.js", 0o755);
// Written last, so that set-up.js treats an interrupted build as missing.
writeFileSync("dist/.built", "");

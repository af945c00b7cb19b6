// node conformance/guard-frameworks/run.js [FRAMEWORK...] [--mode record|service|messages]...
import { cpSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { environmentOf, install } from "../harness/install.js";
import { runIsolated } from "../harness/isolated.js";
import { CONFORMANCE } from "../harness/setups.js";
import { MODES } from "./scenarios.js";

const HERE = join(CONFORMANCE, "guard-frameworks");
const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: { mode: { type: "string", multiple: true } },
});

function requireKnown(given, known, what) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  console.error(`There is no ${what} "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

/** Puts the guarded agent in a folder of the framework's environment, where `spanjudge` is this checkout. */
function prepare(folder) {
  install({ folder });
  const target = join(environmentOf({ folder }).path, "guard");
  rmSync(target, { recursive: true, force: true });
  cpSync(join(HERE, folder), target, { recursive: true });
  cpSync(join(HERE, "play.js"), join(target, "play.js"));
  mkdirSync(join(target, "node_modules"));
  symlinkSync(join(CONFORMANCE, ".."), join(target, "node_modules/spanjudge"));
}

requireKnown(names, Object.keys(MODES), "framework");
requireKnown(flags.mode ?? [], [...new Set(Object.values(MODES).flat())], "mode");
for (const folder of names.length > 0 ? names : Object.keys(MODES)) {
  prepare(folder);
  for (const mode of MODES[folder].filter((one) => flags.mode?.includes(one) ?? true))
    if (runIsolated(join(HERE, "record.js"), [folder, mode]) !== 0) process.exitCode = 1;
}

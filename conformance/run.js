// npm run conformance [-- NAME...] [--scenario NAME]... [--replay] [--write-docs]
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { generatedPages } from "./harness/docs.js";
import { install } from "./harness/install.js";
import { blindSpotOf, matrixOf } from "./harness/matrix.js";
import { CONFORMANCE, setups } from "./harness/setups.js";
import { SCENARIOS } from "./scenarios.js";

const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    scenario: { type: "string", multiple: true },
    replay: { type: "boolean" },
    "write-docs": { type: "boolean" },
  },
});

function requireKnown(given, known, what) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  console.error(`There is no ${what} "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

/** Runs the set-up in a network namespace that has only loopback, so that no package can reach its maker. */
function record(setup, scenarios) {
  install(setup);
  const asRoot = process.getuid() === 0 ? [] : ["--map-root-user"];
  const command = [process.execPath, join(CONFORMANCE, "harness/record.js"), setup.name, ...scenarios];
  const inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...command];
  const { status, error } = spawnSync("unshare", ["--net", ...asRoot, ...inside], { stdio: "inherit" });
  if (error) console.error(`The suite needs Linux, with \`unshare\` and \`ip\`: ${error.message}`);
  return status === 0;
}

requireKnown(
  names,
  setups.map(({ name }) => name),
  "set-up",
);
requireKnown(flags.scenario ?? [], Object.keys(SCENARIOS), "scenario");

for (const setup of setups.filter(({ name }) => names.length === 0 || names.includes(name))) {
  const scenarios = (flags.scenario ?? Object.keys(SCENARIOS)).filter((name) => !setup.skip[name]);
  if (!flags.replay && !record(setup, scenarios)) process.exitCode = 1;
  const cells = (await matrixOf(setup)).filter(({ scenario }) => scenarios.includes(scenario));
  for (const cell of cells.filter((one) => !blindSpotOf(setup, one))) {
    const { scenario, rule, truth, status, reason, result } = cell;
    if (result === "wrong") process.exitCode = 1;
    if (result === "right" || (result === "undecided" && SCENARIOS[scenario].contentOff)) continue;
    console.log(`  ${result} ${scenario} ${rule}: ${status}, should be ${truth}. ${reason}`);
  }
  const count = (result) => cells.filter((cell) => cell.result === result).length;
  console.log(`${setup.name}: ${count("right")} right, ${count("undecided")} undecided, ${count("wrong")} wrong`);
}

if (flags["write-docs"]) {
  const matrices = new Map();
  for (const setup of setups) matrices.set(setup, await matrixOf(setup));
  for (const [page, text] of generatedPages(matrices)) writeFileSync(join(CONFORMANCE, "..", page), text);
}

// node conformance/schemathesis/run.js [--seed N] [--seconds N] [--only PATH_REGEX] [--postgres]
import { join } from "node:path";
import { runIsolated } from "../harness/isolated.js";
import { install } from "./install.js";

install();
process.exitCode = runIsolated(join(import.meta.dirname, "check.js"), process.argv.slice(2));

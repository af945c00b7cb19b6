// node conformance/collector/run.js [--postgres] [--compressions]
import { join } from "node:path";
import { runIsolated } from "../harness/isolated.js";
import { install } from "./install.js";

install();
process.exitCode = runIsolated(join(import.meta.dirname, "check.js"), process.argv.slice(2));

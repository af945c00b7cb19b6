// node conformance/model-server/run.js [PART_OF_A_CASE_NAME]
import { join } from "node:path";
import { runIsolated } from "../harness/isolated.js";
import { install } from "./install.js";

install();
process.exitCode = runIsolated(join(import.meta.dirname, "check.js"), process.argv.slice(2));

import { existsSync } from "node:fs";
import type { Config } from "../config/load.js";
import { readRawTraces } from "../formats/read-files.js";
import type { RawTrace } from "../trace/raw.js";
import { InputError } from "../util/errors.js";
import { clip } from "../util/value.js";
import { warn } from "./reports/output.js";

const DEFAULT_CONFIG = "spanjudge.yaml";

/** The config file that a command should read, given its `--config`. */
export const configFile = (flag: string | undefined): string | undefined =>
  flag || process.env.SPANJUDGE_CONFIG || (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);

/** Loads the traces in the files, and throws if there are none. Warns on standard error about skipped data. */
export async function loadTraces(files: readonly string[], config: Config): Promise<RawTrace[]> {
  const { traces, warnings } = await readRawTraces(files, config.decoding);
  for (const warning of warnings) warn(warning);

  if (traces.length === 0) {
    const hint = "Name a file that holds OTLP spans, and check that the exporter flushed before the agent ended.";
    throw new InputError("no_traces", `There are no traces in ${clip(files.join(", "), 200)}. ${hint}`);
  }
  return traces;
}

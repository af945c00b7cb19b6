import { fileURLToPath } from "node:url";
import { compileConfig, readConfig } from "../config/load.js";
import type { EvaluatorDefinition } from "../evaluators/custom/define.js";
import { InputError } from "../util/errors.js";
import { isMap } from "../util/value.js";
import { publicConfig } from "./compiled-handles.js";
import type { Config } from "./types.js";

/** Reads a config from a YAML or JSON file, or from an object of the same shape. Rejects with every error in it. */
export async function loadConfig(
  source: string | URL | object,
  { evaluators }: { evaluators?: readonly EvaluatorDefinition[] } = {},
): Promise<Config> {
  const given = source instanceof URL ? fileURLToPath(source) : source;
  if (typeof given === "string") return publicConfig(await readConfig(given, { evaluators }));
  if (isMap(given)) return publicConfig(await compileConfig({ value: given, source: "loadConfig" }, { evaluators }));
  throw new InputError("invalid", "loadConfig takes a file's path, or an object such as {rules: [...]}.");
}

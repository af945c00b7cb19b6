import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runFile } from "../../../src/cli/commands/run/action.js";
import { scratch } from "../../support/cli.js";

export const NODE_MODULES = fileURLToPath(new URL("../../../node_modules", import.meta.url));

/** A folder with these files, objects as JSON, in which modules can import our packages. Gives a file's path. */
export function project(files) {
  const texts = Object.entries({ "config.json": {}, ...files }).map(([name, content]) => [
    name,
    typeof content === "string" ? content : JSON.stringify(content),
  ]);
  const folder = scratch(Object.fromEntries(texts));
  symlinkSync(NODE_MODULES, join(folder, "node_modules"));
  return (name = "") => join(folder, name);
}

/** `spanjudge run` in this process, on the project's data.json and config.json. */
export async function run(at, { file = "data.json", ...options } = {}) {
  const defaults = { config: at("config.json"), otlpPort: 0, repeat: 1, concurrency: 4, timeout: 60, format: "json" };
  const { lines, code } = await runFile(at(file), { ...defaults, ...options });
  const text = [...lines].join("\n");
  return { code, text, ...(options.format ? {} : JSON.parse(text)) };
}

export const statuses = ({ scores }) => Object.fromEntries(scores.map(({ rule, status }) => [rule, status]));

export const LOOKUP_FIRST = { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" } } };

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { commands } from "../../src/cli/commands/registry.js";
import { configJsonSchema } from "../../src/config/json-schema.js";
import { builtInEvaluators } from "../../src/evaluators/registry.js";
import { ROOT } from "../docs/pages.js";

const withChildren = (command, words) => [
  { name: words.join(" "), command },
  ...command.commands.flatMap((child) => withChildren(child, [...words, child.name()])),
];

/** Every command, such as "dataset draft". */
export const allCommands = commands.map((make) => make()).flatMap((command) => withChildren(command, [command.name()]));

/** The program's own environment variables, wherever the source names them. */
export const variables = [
  ...new Set(
    readdirSync(join(ROOT, "src"), { recursive: true })
      .filter((file) => file.endsWith(".ts"))
      .flatMap((file) => readFileSync(join(ROOT, "src", file), "utf8").match(/\bSPANJUDGE_[A-Z_]+/g) ?? []),
  ),
].sort();

/**
 * The paths of a JSON Schema's keys, with `[]` for a list's items and `*` for any name. A key's note is the values
 * that it may take, and the shapes that are listed apart: named schemas, and span queries.
 */
export function keysOf(schema, root = schema) {
  const keys = new Map();
  function walk(node, path) {
    if (typeof node !== "object") return;
    const note = (text) => keys.set(path, new Set(keys.get(path)).add(text));
    if (node.$ref) {
      const [, ...steps] = node.$ref.split("/");
      const target = steps.reduce((within, step) => within?.[step], root);
      if (target?.properties?.some_ancestor_has) return note("<query>");
      if (/^[A-Z][A-Za-z]+$/.test(steps.at(-1))) return note(`<${steps.at(-1)}>`);
      return walk(target, path);
    }
    for (const value of node.enum ?? []) note(value);
    for (const part of node.anyOf ?? node.oneOf ?? node.allOf ?? []) walk(part, path);
    for (const [key, child] of Object.entries(node.properties ?? {})) {
      const below = path ? `${path}.${key}` : key;
      keys.set(below, new Set(keys.get(below)));
      walk(child, below);
    }
    walk(node.items ?? false, `${path}[]`);
    walk(node.additionalProperties ?? false, path ? `${path}.*` : "*");
  }
  walk(schema, "");
  return [...keys].map(([path, notes]) => ({ path, notes: [...notes] }));
}

export const configSchema = configJsonSchema(builtInEvaluators);

export const configKeys = keysOf(configSchema);

export const queryKeys = keysOf(
  Object.values(configSchema.definitions).find(({ properties }) => properties?.some_ancestor_has),
  configSchema,
);

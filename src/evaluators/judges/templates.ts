import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { unknownName } from "../../util/did-you-mean.js";
import { InputError } from "../../util/errors.js";
import { packagePath } from "../../util/package.js";
import { MATERIALS } from "./prompt-sections.js";
import type { Output } from "./verdict.js";

const FOLDER = packagePath("templates");

const templateSchema = z.strictObject({
  summary: z.string(),
  needs: z.array(z.enum(MATERIALS)).min(1),
  optional: z.array(z.enum(MATERIALS)).default([]),
  /** The judge sees the steps, as with `include_trace`. */
  steps: z.boolean().default(false),
  /** `label` introduces the parameter's value in the prompt. */
  parameters: z
    .record(z.string(), z.strictObject({ label: z.string(), required: z.boolean().default(false) }))
    .default({}),
  output: z.union([
    z.literal("boolean").transform((): Output => ({ kind: "boolean" })),
    z
      .strictObject({ scale: z.tuple([z.number(), z.number()]), pass_at: z.number().min(0).max(1) })
      .transform(({ scale: [min, max], pass_at }): Output => ({ kind: "scale", min, max, passAt: pass_at })),
  ]),
  /** `claim` asks the judge to list claims. `document` makes one call for each document. */
  by: z.enum(["claim", "document"]).optional(),
  task: z.string().trim(),
});

export type Template = z.output<typeof templateSchema> & { name: string };
export type Parameters = Readonly<Record<string, string | string[] | undefined>>;

const loaded = new Map<string, Template>();

const templateNames = (): string[] =>
  readdirSync(FOLDER)
    .flatMap((file) => /^(\w+)\.yaml$/.exec(file)?.[1] ?? [])
    .sort();

/** Throws an InputError. Only names listed in the folder are used in a file path, which prevents path traversal. */
export function templateNamed(written: string): Template {
  const name = written.replaceAll("-", "_");
  const known = loaded.get(name);
  if (known) return known;
  const names = templateNames();
  if (!names.includes(name)) throw new InputError("unknown_template", unknownName("template", written, names));
  const template = { name, ...templateSchema.parse(parse(readFileSync(join(FOLDER, `${name}.yaml`), "utf8"))) };
  loaded.set(name, template);
  return template;
}

/** Every template, by name, for the reference. */
export const listTemplates = (): Template[] => templateNames().map(templateNamed);

/** Validates the parameters under `with`. Returns a [key, message] pair for each error. */
export function parameterErrors({ name, parameters }: Template, given: Parameters): [string, string][] {
  const names = Object.keys(parameters);
  const unknown = Object.keys(given).filter((key) => !names.includes(key));
  if (unknown.length > 0) return unknown.map((key) => [key, unknownName("parameter", key, names)]);
  return names
    .filter((key) => parameters[key]?.required && given[key] === undefined)
    .map((key) => [key, `The template ${name} needs this. Add \`with: { ${key}: ... }\`.`]);
}

/** Parameters come from the rule's author, so they are trusted instructions and go outside the fence. */
export function taskOf({ task, parameters }: Template, given: Parameters): string {
  const stated = Object.entries(parameters).flatMap(([key, { label }]) => {
    const value = given[key];
    if (value === undefined) return [];
    return `${label}:${Array.isArray(value) ? value.map((item) => `\n- ${item}`).join("") : ` ${value}`}`;
  });
  return [task, ...stated].join("\n\n");
}

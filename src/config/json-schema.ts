import { dirname } from "node:path";
import { z } from "zod";
import { CustomEvaluators } from "../evaluators/custom/catalog.js";
import type { Check, Evaluator, Toolkit } from "../evaluators/evaluator.js";
import { builtInEvaluators } from "../evaluators/registry.js";
import { Models } from "../models/registry.js";
import { ruleSchema } from "../rules/rule.js";
import { readTextFile } from "../util/text-files.js";
import { configSchema } from "./load.js";
import { parseYaml, refuse, validate } from "./yaml/document.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;

const refTo = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });

/** A check's real schema is code, which JSON Schema cannot express. This one refers to the `Check` definition. */
const toolkit: Toolkit = {
  models: new Models({}),
  check: z.unknown().meta({ allOf: [refTo("Check")] }) as z.ZodType<Check>,
};

/** Describes the input, before it is compiled. Uses draft 7 because every editor supports it. */
const convert = (schema: z.ZodType): JsonSchema =>
  z.toJSONSchema(schema, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      if (zodSchema instanceof z.ZodPipe && zodSchema.out instanceof z.ZodEnum) jsonSchema.enum = zodSchema.out.options;
    },
  });

/** One evaluator's arguments in the long form. A nested check is a `$ref` to the `Check` of `configJsonSchema`. */
export function argumentsJsonSchema(evaluator: Evaluator): JsonSchema {
  const named = convert(evaluator.args(toolkit));
  if (!evaluator.outline) return named;
  const typed = convert(evaluator.outline);
  const closed = named.additionalProperties === false && { additionalProperties: false };
  return { ...named, ...typed, properties: { ...named.properties, ...typed.properties }, ...closed };
}

/** `Name`, where no argument is required, and `Name:` with its first argument or a map of them. */
function formsOf({ name, summary, firstArgument: first }: Evaluator, args: JsonSchema, bare: boolean) {
  const required = args.required ?? [];
  const short = first !== undefined && required.every((key) => key === first) ? args.properties?.[first] : undefined;
  const long = args.properties
    ? {
        ...args,
        properties: { ...args.properties, evaluation_name: { description: "Ignored: the rule has the name." } },
      }
    : args;
  const values = [long, ...(short ? [short] : []), ...(bare ? [{ type: "null" }] : [])] as JsonSchema[];
  return {
    names: bare ? [{ const: name, description: summary }] : [],
    entry: [name, { description: summary, anyOf: values }] as const,
  };
}

/** A JSON Schema of the config, for editors. It checks structure only, not errors found by compiling. */
export function configJsonSchema(evaluators: readonly Evaluator[]): JsonSchema {
  const rules = z.array(ruleSchema(toolkit)).nullish().describe("What to check on each trace or conversation.");
  const { $schema: _, definitions: shared, ...config } = convert(configSchema.extend({ rules }));
  const definitions: Record<string, JsonSchema> = { ...(shared as JsonSchema["$defs"]) };

  const forms = evaluators.map((evaluator) => {
    // zod numbers the definitions that have no name, from 0 in each schema.
    const text = JSON.stringify(argumentsJsonSchema(evaluator)).replaceAll(
      /"(#\/definitions\/)?__schema(?=\d+")/g,
      (_, at) => `"${at ?? ""}${evaluator.name}.`,
    );
    const { $schema: _, definitions: own, ...args } = JSON.parse(text) as JsonSchema;
    Object.assign(definitions, own);
    return formsOf(evaluator, args, evaluator.args(toolkit).safeParse({}).success);
  });
  definitions.Check = {
    description: "A check: `Name`, `Name: first-argument` or `Name: {arguments}`.",
    anyOf: [
      ...forms.flatMap(({ names }) => names),
      {
        type: "object",
        properties: Object.fromEntries(forms.map(({ entry }) => entry)),
        additionalProperties: false,
        minProperties: 1,
        maxProperties: 1,
      },
    ],
  };
  return { $schema: "http://json-schema.org/draft-07/schema#", title: "Spanjudge config", ...config, definitions };
}

/** The checks a config may use. Rules are not parsed, because the schema is needed most while they are invalid. */
export async function evaluatorsOf(file: string | undefined): Promise<readonly Evaluator[]> {
  if (file === undefined) return builtInEvaluators;
  const written = parseYaml(await readTextFile(file), file);
  const needed = configSchema.pick({ plugins: true, limits: true }).loose();
  const { plugins, limits } = validate(needed, { ...written, value: written.value ?? {} });
  const custom = new CustomEvaluators(builtInEvaluators, limits.evaluator_seconds);
  const problems = await custom.load(plugins, dirname(file));
  return problems.length > 0 ? refuse(written, problems) : custom.withArgumentsChecked(() => custom.evaluators);
}

import { z } from "zod";
import { configJsonSchema } from "../../config/json-schema.js";
import type { Evaluator } from "../../evaluators/evaluator.js";
import { isMap } from "../../util/value.js";

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const HOME = "#/components/schemas/";

export const refTo = (name: string): JsonSchema => ({ $ref: HOME + name });

/** Of what the config's schema uses, only tuples are written differently in draft 7 and in 2020-12. */
function withModernTuples(_: string, value: unknown): unknown {
  if (!isMap(value) || !Array.isArray(value.items)) return value;
  const { items, additionalItems, ...rest } = value;
  return { ...rest, prefixItems: items, items: additionalItems };
}

/** `.catch()` replaces an invalid value instead of rejecting it, but zod describes only the valid ones. */
function widenCatch({ zodSchema, jsonSchema }: { zodSchema: unknown; jsonSchema: JsonSchema }): void {
  if (!(zodSchema instanceof z.ZodCatch)) return;
  const { description, ...valid } = jsonSchema;
  for (const key of Object.keys(valid)) delete jsonSchema[key];
  jsonSchema.anyOf = [valid, { description: "Any other value is ignored." }];
}

/** The schemas that an OpenAPI document's operations share. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};

  /**
   * Moves a schema's definitions to the shared components, and returns the rest with its references updated. `owner` is
   * the name prefix for anonymous definitions.
   */
  private adopt(schema: JsonSchema, owner: string): JsonSchema {
    const text = JSON.stringify(schema)
      .replaceAll(/"#\/(?:\$defs|definitions)\//g, `"${HOME}`)
      .replaceAll(/__schema(?=\d+")/g, `${owner}.`);
    const { $schema: _, $defs, definitions, ...rest } = JSON.parse(text, withModernTuples) as JsonSchema;
    Object.assign(this.schemas, $defs, definitions);
    return rest;
  }

  /**
   * Describes the schema's input, not its parsed output. Non-strict objects stay open, so responses may gain fields.
   */
  describe(schema: z.ZodType, owner: string): JsonSchema {
    // Within an array, a named schema becomes a reference like any other.
    const list = z.toJSONSchema(z.array(schema), { io: "input", unrepresentable: "any", override: widenCatch });
    const { items } = this.adopt(list, owner);
    return items as JsonSchema;
  }

  /** Adds `Rule` and `Transform` as the config takes them, plugins included, and a `…Change` of each for a PUT. */
  addDefinitions(evaluators: readonly Evaluator[]): void {
    const { properties } = this.adopt(configJsonSchema(evaluators), "Config");
    const within = (key: string, part: "items" | "additionalProperties") => {
      const schema = properties?.[key] as JsonSchema;
      return (schema.anyOf?.[0] ?? schema)[part] as JsonSchema;
    };
    const rule = within("rules", "items");
    const transform: JsonSchema = {
      type: "object",
      properties: { name: rule.properties?.name ?? true, variables: within("transforms", "additionalProperties") },
      required: ["name", "variables"],
      additionalProperties: false,
    };
    for (const [name, schema] of Object.entries({ Rule: rule, Transform: transform })) {
      this.schemas[name] = schema;
      this.schemas[`${name}Change`] = { ...schema, required: schema.required?.filter((key) => key !== "name") };
    }
  }
}

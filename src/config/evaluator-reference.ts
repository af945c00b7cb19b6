import type { z } from "zod";
import type { Evaluator } from "../evaluators/evaluator.js";
import { argumentsJsonSchema } from "./json-schema.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;

export interface ArgumentEntry {
  name: string;
  type: string;
  required: boolean;
  default?: unknown;
  description: string;
}

/** A check's description, shared by the `evaluators` command, the API route and the reference page. */
export interface EvaluatorEntry {
  name: string;
  summary: string;
  /** The argument that `Name: value` fills. */
  first_argument: string | null;
  arguments: ArgumentEntry[];
}

const TYPE_NAMES: Record<string, string> = { string: "text", object: "map", integer: "whole number" };
const MAX_LISTED_VALUES = 8;

/** The forms that a schema allows, in a few words each. */
function formsOf(schema: JsonSchema | boolean | undefined, root: JsonSchema): string[] {
  if (typeof schema !== "object") return [];
  if (schema.$ref) {
    if (schema.$ref.endsWith("/Check")) return ["check"];
    const definitions = root.definitions as JsonSchema["$defs"];
    return formsOf(definitions?.[schema.$ref.replace("#/definitions/", "")], root);
  }
  const parts = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (parts) return [...new Set(parts.flatMap((part) => formsOf(part, root)))];
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (values && values.length <= MAX_LISTED_VALUES) return values.map((value) => `\`${value}\``);
  if (schema.properties?.some_ancestor_has) return ["query"];
  if (schema.type === "array") {
    const [item, another] = Array.isArray(schema.items) ? [] : formsOf(schema.items, root);
    return [item && !another && !item.startsWith("list") ? `list of ${item}` : "list"];
  }
  return [schema.type ?? []].flat().flatMap((type) => (type === "null" ? [] : (TYPE_NAMES[type] ?? type)));
}

export function entryOf(evaluator: Evaluator): EvaluatorEntry {
  const root = argumentsJsonSchema(evaluator);
  return {
    name: evaluator.name,
    summary: evaluator.summary,
    first_argument: evaluator.firstArgument ?? null,
    arguments: Object.entries(root.properties ?? {}).map(([name, given]) => {
      const schema = typeof given === "object" ? given : {};
      const type = formsOf(schema, root).join(" or ") || "any value";
      return {
        name,
        type,
        required: root.required?.includes(name) ?? false,
        default: schema.default,
        description: schema.description ?? "",
      };
    }),
  };
}

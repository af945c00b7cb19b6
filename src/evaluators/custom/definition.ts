// Functions that run in the same thread as a definition. The plugin thread loads this file, so keep its imports few.

import type { TraceView } from "../../trace/view.js";
import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import type { Problem } from "../validation-problems.js";
import type { EvaluatorContext, EvaluatorDefinition, StandardSchema } from "./define.js";

/** A definition without its code, as plain data. It is not yet validated. */
export interface Description extends Omit<EvaluatorDefinition, "args" | "evaluate"> {
  /** The arguments' names. `closed` means that other names are rejected. */
  keys: string[];
  closed: boolean;
  jsonSchema?: ValueMap;
  /** True for a Standard Schema, which validates in code. `jsonSchema` is then only an approximation. */
  standard: boolean;
}

export type Inputs = Omit<EvaluatorContext<ValueMap>, "trace">;

interface Introspected extends StandardSchema {
  "~standard": StandardSchema["~standard"] & { jsonSchema?: { input(options: object): ValueMap } };
  /** The keys of an object schema, in zod and in Valibot. */
  shape?: object;
  entries?: object;
  _def?: { type?: string; catchall?: unknown; unknownKeys?: string };
}

const standardOf = ({ args }: EvaluatorDefinition): Introspected | undefined =>
  "~standard" in Object(args) ? (args as Introspected) : undefined;

function outlineOf(schema: Introspected): ValueMap | undefined {
  try {
    const options = { target: "draft-2020-12", libraryOptions: { unrepresentable: "any" } };
    return schema["~standard"].jsonSchema?.input(options);
  } catch {
    return undefined;
  }
}

export function describe(definition: EvaluatorDefinition): Description {
  const { name, description, first_argument, timeout_seconds, args } = definition;
  if (typeof definition.evaluate !== "function") throw new Error(`"${name}" needs an \`evaluate\` function.`);
  const standard = standardOf(definition);
  if (!standard && args !== undefined && !(isMap(args) && (args.type === "object" || isMap(args.properties)))) {
    throw new Error(`The \`args\` of "${name}" must be a schema such as z.object({...}), or JSON Schema of an object.`);
  }
  const schema = standard ? outlineOf(standard) : args;
  const jsonSchema: ValueMap | undefined = schema && JSON.parse(JSON.stringify(schema));
  const keys = Object.keys(standard?.shape ?? standard?.entries ?? field(jsonSchema, "properties") ?? {});
  // zod silently drops unknown keys, which would let a misspelt argument change a verdict.
  const zod = standard?._def;
  const drops = zod?.unknownKeys === "strip" || (zod?.type === "object" && !zod.catchall);
  const closed = drops || (jsonSchema?.additionalProperties === false && !jsonSchema.patternProperties);
  return { name, description, first_argument, timeout_seconds, keys, closed, jsonSchema, standard: !!standard };
}

export async function readArguments(
  definition: EvaluatorDefinition,
  given: Value,
): Promise<{ args?: unknown; problems: Problem[] }> {
  const read = (await standardOf(definition)?.["~standard"].validate(given)) ?? { value: given };
  if (!read.issues) return { args: read.value, problems: [] };
  const problems = read.issues.map(({ message, path = [] }) => ({
    message,
    path: Array.from(path, (step) => (typeof step === "object" ? step.key : step)).map((key) =>
      typeof key === "number" ? key : String(key),
    ),
  }));
  return { problems };
}

/** Calls `evaluate` with `inputs`, which it may keep, and a copy of the trace that is made only if it is read. */
export async function invoke(definition: EvaluatorDefinition, inputs: Inputs, view: () => TraceView): Promise<unknown> {
  const { args, problems } = await readArguments(definition, inputs.args);
  if (problems.length > 0) {
    const messages = problems.map(({ path, message }) => `${["args", ...path].join(".")}: ${message}`);
    throw new Error(`Correct the rule's arguments. ${messages.join("; ")}`);
  }
  let trace: TraceView | undefined;
  return definition.evaluate({
    ...inputs,
    args,
    get trace() {
      trace ??= structuredClone(view());
      return trace;
    },
  });
}

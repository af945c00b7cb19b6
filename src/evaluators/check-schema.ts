import { z } from "zod";
import { holdsTooMany, MAX_VALUES } from "../query/input-limits.js";
import { nearest } from "../util/did-you-mean.js";
import { isMap, type Value } from "../util/value.js";
import type { Check, Evaluator, Toolkit } from "./evaluator.js";
import { explainUnknown, isWrongType, type Problem, parseExplained, problemsOf } from "./validation-problems.js";

const FORMS = "Write a check as `Name`, `Name: first-argument` or `Name: {arguments}`";

/** Pydantic Evals lets every evaluator name its result. The key is accepted and ignored: here the rule has the name. */
const RESULT_NAME = "evaluation_name";

/** The names of the arguments, looking through any transform that wraps the object. */
function argumentNames(schema: z.core.$ZodType): string[] {
  if (schema instanceof z.ZodObject) return Object.keys(schema.shape);
  if (!(schema instanceof z.ZodPipe)) return [];
  return [...new Set([...argumentNames(schema.in), ...argumentNames(schema.out)])];
}

function readArguments(evaluator: Evaluator, schema: z.ZodType, given: Value): { args: unknown } | Problem[] {
  const first = evaluator.firstArgument;
  const names = [...argumentNames(schema), RESULT_NAME];
  const keys = isMap(given) ? Object.keys(given) : undefined;
  const namesArguments = keys?.length === 0 || keys?.some((key) => nearest(key, names) !== undefined);

  if (first !== undefined && given !== null && !namesArguments) {
    const short = parseExplained(schema, { [first]: given });
    if (short.success) return { args: short.data };
    const issues = short.error.issues.map((issue) =>
      issue.path[0] === first ? { ...issue, path: issue.path.slice(1) } : issue,
    );
    // A map that is not valid as the first argument is parsed as a map of arguments, to report misspelt or missing
    // ones.
    if (!isMap(given) || !isWrongType(issues)) return problemsOf(issues);
  }
  const { [RESULT_NAME]: _, ...args } = isMap(given) ? given : {};
  const long = parseExplained(schema, given === null || isMap(given) ? args : given);
  return long.success ? { args: long.data } : problemsOf(long.error.issues);
}

/** The schema that parses a check in any of its three forms and compiles it. */
export function checkSchema(evaluators: readonly Evaluator[], toolkit: () => Toolkit): z.ZodType<Check> {
  const byName = new Map(evaluators.map((evaluator) => [evaluator.name, evaluator]));
  const schemas = new Map<Evaluator, z.ZodType>();

  function compile(written: unknown): Check | Problem[] {
    if (written === undefined) return [{ path: [], message: `This is required. ${FORMS}.` }];
    if (holdsTooMany(written)) {
      return [{ path: [], message: `The check holds more than ${MAX_VALUES} values. Split it into several rules.` }];
    }
    const entries =
      typeof written === "string" ? [[written, null] as const] : isMap(written) ? Object.entries(written) : [];
    const [entry, extra] = entries;
    if (!entry) return [{ path: [], message: `${FORMS}.` }];
    if (extra) {
      const hint = byName.has(extra[0]) ? "Combine several with All or Any" : `Indent "${extra[0]}" under ${entry[0]}`;
      return [{ path: [extra[0]], message: `A check has one name, and this has ${entries.length}. ${hint}.` }];
    }

    const [name, given] = entry;
    const evaluator = byName.get(name);
    if (!evaluator) return [{ path: [name], message: explainUnknown("check", name, [...byName.keys()]) }];
    const schema = schemas.get(evaluator) ?? evaluator.args(toolkit());
    schemas.set(evaluator, schema);
    const read = readArguments(evaluator, schema, given);
    if (Array.isArray(read)) return read.map(({ path, message }) => ({ path: [name, ...path], message }));
    return evaluator.compile(read.args, toolkit());
  }

  return z.unknown().transform((written, context) => {
    const compiled = compile(written);
    if (!Array.isArray(compiled)) return compiled;
    for (const problem of compiled) context.issues.push({ code: "custom", input: written, ...problem });
    return z.NEVER;
  });
}

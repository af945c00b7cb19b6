import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import type { Trace } from "../../trace/trace.js";
import { InputError, messageOf } from "../../util/errors.js";
import { canonical, clip, type ValueMap } from "../../util/value.js";
import type { Evaluator } from "../evaluator.js";
import { errored } from "../outcome.js";
import { type Problem, parseExplained, problemsOf } from "../validation-problems.js";
import type { EvaluatorDefinition } from "./define.js";
import { type Description, describe, type Inputs, invoke, readArguments } from "./definition.js";
import { timeoutSchema } from "./endpoint.js";
import { inputsOf, outcomeFrom, viewOf } from "./inputs-and-results.js";
import { LOAD_SECONDS, PluginHost, timeoutMessage } from "./plugin-host.js";

/** The code of a definition, in this thread or in another. */
interface Code {
  validate(args: ValueMap, seconds: number): Promise<Problem[]>;
  evaluate(inputs: Inputs, trace: Trace, seconds: number): Promise<unknown>;
}

const descriptionSchema = z.object({
  name: z.string().regex(/^[A-Za-z_][\w.-]{0,99}$/, "Use letters, digits, _, - and dots, such as MaxWords."),
  description: z.string().optional(),
  first_argument: z.string().min(1).optional(),
  timeout_seconds: timeoutSchema.optional(),
});

function withTimeout<T>(seconds: number, work: () => Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(timeoutMessage(seconds))), seconds * 1000);
  });
  return Promise.race([work(), late]).finally(() => clearTimeout(timer));
}

function zodSchemaOf({ name, jsonSchema, standard }: Description): z.ZodType | undefined {
  try {
    return jsonSchema && z.fromJSONSchema({ type: "object", ...jsonSchema });
  } catch (cause) {
    if (standard) return undefined;
    throw new Error(`The JSON Schema of "${name}" cannot be used: ${messageOf(cause)}`, { cause });
  }
}

/** The evaluators that one config knows: the built-in ones, its plugins' and those given by a program. */
export class CustomEvaluators {
  readonly evaluators: Evaluator[];
  private readonly owners = new Map<string, string>();
  private readonly host = new PluginHost();
  /** Cached results of validating the config's arguments with the evaluators' own schemas. */
  private readonly validationResults = new Map<string, Problem[]>();
  private pendingValidations: Map<string, () => Promise<Problem[]>> | undefined;

  constructor(
    builtIn: readonly Evaluator[],
    private readonly defaultSeconds: number,
  ) {
    this.evaluators = [...builtIn];
  }

  define(definitions: readonly EvaluatorDefinition[]): void {
    for (const [index, definition] of definitions.entries()) {
      try {
        this.add(describe(definition), `evaluators[${index}]`, {
          validate: async (args, seconds) =>
            (await withTimeout(seconds, () => readArguments(definition, args))).problems,
          evaluate: (inputs, trace, seconds) =>
            withTimeout(seconds, () => invoke(definition, structuredClone(inputs), () => viewOf(trace))),
        });
      } catch (cause) {
        throw new InputError("invalid_evaluator", `evaluators[${index}]: ${messageOf(cause)}`, { cause });
      }
    }
  }

  /** Loads the config's `plugins`, and returns the problems found. */
  async load(paths: readonly string[], folder: string): Promise<Problem[]> {
    const problems: Problem[] = [];
    for (const [index, path] of paths.entries()) {
      await this.loadModule(path, resolve(folder, path)).catch((error) => {
        problems.push({ path: ["plugins", index], message: messageOf(error) });
      });
    }
    if (problems.length > 0) this.host.retire();
    return problems;
  }

  /**
   * Rules compile synchronously, but an evaluator's schema may be in the plugin thread. So `compile` runs twice: once
   * to collect the arguments, and again to report each validation error at its line.
   */
  async withArgumentsChecked<T>(compile: () => T): Promise<T> {
    const pendingValidations = new Map<string, () => Promise<Problem[]>>();
    this.pendingValidations = pendingValidations;
    try {
      const compiled = compile();
      for (const [key, validate] of pendingValidations) {
        this.validationResults.set(key, await validate().catch((error) => [{ path: [], message: messageOf(error) }]));
      }
      return pendingValidations.size > 0 ? compile() : compiled;
    } finally {
      this.pendingValidations = undefined;
      // Most threads that compile a config never run its plugins.
      this.host.retire();
    }
  }

  private async loadModule(path: string, file: string): Promise<void> {
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
      throw new Error(`There is no module at ${file}. Give the path of a JavaScript file, relative to the config.`);
    }
    const url = pathToFileURL(file).href;
    const found = (await this.host.run({ kind: "describe", url }, LOAD_SECONDS).catch((cause) => {
      throw new Error(`${path} could not be loaded: ${messageOf(cause)}`, { cause });
    })) as Description[];
    if (found.length === 0) {
      throw new Error(
        `${path} exports no evaluators. Export an object with a name and an evaluate function, or a list.`,
      );
    }
    for (const description of found) {
      const { name } = description;
      this.add(description, path, {
        validate: (args, seconds) =>
          this.host.run({ kind: "validate", url, name, args }, seconds) as Promise<Problem[]>,
        evaluate: (inputs, trace, seconds) =>
          this.host.run({ kind: "evaluate", url, name, inputs }, seconds, viewOf(trace)),
      });
    }
  }

  private add(description: Description, owner: string, code: Code): void {
    const read = parseExplained(descriptionSchema, description);
    if (!read.success) {
      const messages = problemsOf(read.error.issues).map(({ path, message }) => `${path.join(".")}: ${message}`);
      throw new Error(`An evaluator's definition is invalid. ${messages.join(" ")}`);
    }
    const { name, first_argument = description.keys[0], timeout_seconds: seconds = this.defaultSeconds } = read.data;
    if (this.evaluators.some((other) => other.name === name)) {
      throw new Error(
        `The name "${name}" is taken by ${this.owners.get(name) ?? "a built-in check"}. Rename the evaluator.`,
      );
    }
    if (first_argument && description.closed && !description.keys.includes(first_argument)) {
      throw new Error(
        `The first_argument of "${name}" is not in its args. Use one of: ${description.keys.join(", ")}.`,
      );
    }
    const outline = zodSchemaOf(description);
    const schema = this.argumentsSchema(description, outline, first_argument, (args) => code.validate(args, seconds));
    const evaluator: Evaluator<ValueMap> = {
      name,
      summary: description.description ?? "A custom evaluator.",
      firstArgument: first_argument,
      args: () => schema,
      outline,
      compile: (args) => ({
        slow: true,
        run: (context) =>
          code.evaluate(inputsOf(context, args), context.trace, seconds).then(
            (returned) => outcomeFrom(returned, name, context.trace),
            (error) => errored(`${name} failed: ${clip(messageOf(error), 2000)}`),
          ),
      }),
    };
    this.owners.set(name, owner);
    this.evaluators.push(evaluator);
  }

  private argumentsSchema(
    description: Description,
    outline: z.ZodType | undefined,
    first: string | undefined,
    validate: (args: ValueMap) => Promise<Problem[]>,
  ): z.ZodType<ValueMap> {
    const { name, keys, closed, standard } = description;
    const shape = Object.fromEntries([...keys, ...(first ? [first] : [])].map((key) => [key, z.unknown().optional()]));
    return (closed ? z.strictObject(shape) : z.looseObject(shape)).transform((given, context) => {
      const args = given as ValueMap;
      const key = `${name} ${canonical(args)}`;
      let problems = this.validationResults.get(key);
      if (standard && this.pendingValidations && !problems)
        this.pendingValidations.set(key, () => validate(structuredClone(args)));
      else if (outline && !problems) {
        const read = parseExplained(outline, args);
        if (!read.success) problems = problemsOf(read.error.issues);
        else if (!standard) return read.data as ValueMap;
      }
      for (const problem of problems ?? []) context.issues.push({ code: "custom", input: given, ...problem });
      return args;
    });
  }
}

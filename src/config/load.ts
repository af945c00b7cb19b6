import { dirname, resolve } from "node:path";
import { z } from "zod";
import { LOG_ROUTES } from "../dialects/prepare.js";
import { ID_PLACES } from "../dialects/steps/ids.js";
import { checkSchema } from "../evaluators/check-schema.js";
import { CustomEvaluators } from "../evaluators/custom/catalog.js";
import type { EvaluatorDefinition } from "../evaluators/custom/define.js";
import { RemoteEndpoint } from "../evaluators/custom/endpoint.js";
import type { Evaluator, Toolkit } from "../evaluators/evaluator.js";
import { builtInEvaluators } from "../evaluators/registry.js";
import { createRedactor, type Redactor } from "../otlp/redact/redactor.js";
import type { RequestOptions } from "../otlp/request.js";
import { setMaxQueryDepth } from "../query/schema.js";
import { requirementProblems } from "../rules/requirements.js";
import { compileRule, type Rule, transformsSchema } from "../rules/rule.js";
import type { NormalizeOptions } from "../trace/normalize-options.js";
import type { Transform } from "../transforms/transform.js";
import { pseudonymOf } from "../util/pseudonym.js";
import { readTextFile } from "../util/text-files.js";
import { field, type Value } from "../util/value.js";
import { alertProblems } from "./alerts.js";
import { modelsOf } from "./models.js";
import { localPseudonymKey } from "./pseudonym-key.js";
import { limitsSchema, type Settings, settingsShape } from "./settings.js";
import { parseYaml, partOf, refuse, validate, validateAll, type Written } from "./yaml/document.js";

/** `folder` is the base for relative paths in the config. The default is the working directory. */
type WrittenConfig = Written & { folder?: string };

export interface ConfigOptions {
  /** Custom evaluators that run in this thread. They are not part of `origin`. */
  evaluators?: readonly EvaluatorDefinition[];
}

/** A config, validated and compiled. */
export interface Config {
  /** The config's source as plain data, so that another thread can compile the same config. */
  origin: Pick<WrittenConfig, "value" | "source" | "folder">;
  settings: Settings;
  decoding: RequestOptions;
  reading: NormalizeOptions;
  toolkit: Toolkit;
  /** Built-in evaluators first, then custom ones. */
  evaluators: readonly Evaluator[];
  transforms: ReadonlyMap<string, Transform>;
  rules: Rule[];
}

// Rules are validated last, because the other keys define the names that rules may refer to.
export const configSchema = z.strictObject({
  ...settingsShape,
  transforms: transformsSchema.nullish().describe("Named sets of variables, for rules to use."),
  rules: z.array(z.unknown()).nullish().describe("What to check, and on which traces."),
});

function compileRules(written: Written, toolkit: Toolkit, transforms: Config["transforms"]): Rule[] {
  const definitions = (field(written.value, "rules") ?? []) as Value[];
  const rules = validateAll(definitions, (_, index) =>
    compileRule(partOf(written, ["rules", index]), toolkit, transforms),
  );
  const duplicate = rules.findIndex((rule, index) => rules.findIndex(({ name }) => name === rule.name) < index);
  if (duplicate >= 0)
    refuse(written, [
      { path: ["rules", duplicate, "name"], message: "An earlier rule has this name. Rename one of them." },
    ]);
  const problems = rules.flatMap((rule, index) =>
    requirementProblems(rule, rules).map(({ path, message }) => ({ path: ["rules", index, ...path], message })),
  );
  return problems.length > 0 ? refuse(written, problems) : rules;
}

function redactorOf(redact: NonNullable<Settings["redact"]>): Redactor {
  const key = localPseudonymKey();
  return createRedactor(redact, { idPlaces: ID_PLACES, pseudonymOf: (id) => pseudonymOf(key, id) });
}

export async function compileConfig(given: WrittenConfig, options: ConfigOptions = {}): Promise<Config> {
  const written = { ...given, value: given.value ?? {} };
  setMaxQueryDepth(validate(z.object({ limits: limitsSchema.prefault({}) }), written).limits.query_depth);
  const { rules: _, transforms: named, ...settings } = validate(configSchema, written);
  const folder = resolve(given.folder ?? ".");
  const seconds = settings.limits.evaluator_seconds;
  const custom = new CustomEvaluators(builtInEvaluators, seconds);
  custom.define(options.evaluators ?? []);
  const problems = await custom.load(settings.plugins, folder);
  if (problems.length > 0) refuse(written, problems);

  const redact = settings.redact && redactorOf(settings.redact);
  const toolkit: Toolkit = {
    models: await modelsOf(settings, redact),
    check: checkSchema(custom.evaluators, () => toolkit),
    endpoints: new Map(
      Object.entries(settings.endpoints).map(([name, one]) => [name, new RemoteEndpoint(one, seconds)]),
    ),
  };
  const transforms = new Map(Object.entries(named ?? {}));
  const rules = await custom.withArgumentsChecked(() => compileRules(written, toolkit, transforms));
  const misnamed = alertProblems(
    settings.alerts,
    rules.map(({ name }) => name),
  );
  if (misnamed.length > 0) refuse(written, misnamed);

  return {
    origin: { value: written.value, source: written.source, folder },
    settings,
    decoding: {
      maxAttributeDepth: settings.limits.attribute_depth,
      redact,
      logRoutes: LOG_ROUTES,
    },
    reading: {
      retrievalTools: settings.retrieval_tools,
      toolResults: settings.tool_results,
      assumeComplete: settings.assume_complete,
      clockToleranceSeconds: settings.clock_tolerance_seconds,
      mapSpans: settings.span_mappings,
    },
    toolkit,
    evaluators: custom.evaluators,
    transforms,
    rules,
  };
}

/** Reads a config file, YAML or JSON. Without one, every setting has its default and there are no rules. */
export async function readConfig(file: string | undefined, options: ConfigOptions = {}): Promise<Config> {
  if (file === undefined) return compileConfig({ value: {}, source: "defaults" }, options);
  return compileConfig({ ...parseYaml(await readTextFile(file), file), folder: dirname(file) }, options);
}

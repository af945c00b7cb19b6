import { hash } from "node:crypto";
import type { Config } from "../../config/load.js";
import { validate, validateAll, type Written } from "../../config/yaml/document.js";
import { checkSchema } from "../../evaluators/check-schema.js";
import { maxDuration } from "../../evaluators/contracts/budgets.js";
import type { Evaluator, Toolkit } from "../../evaluators/evaluator.js";
import { compileRule, nameSchema, type Rule } from "../../rules/rule.js";
import { InputError } from "../../util/errors.js";
import { canonical, field, isMap, type Value } from "../../util/value.js";
import type { Case, Dataset } from "../datasets/dataset.js";

/** A case with the dataset's checks and its own, compiled. */
export type PlannedCase = Case & { checks: Rule[] };

/** A validated and compiled dataset: nothing in it can be rejected later. */
export interface Plan {
  dataset: string;
  /** The config's rules. */
  rules: Rule[];
  cases: PlannedCase[];
  /** The enabled rules and all the checks, in the order in which reports list them. */
  ruleNames: string[];
  digests: { dataset: string; rules: string };
}

export const digestOf = (value: Value): string => hash("sha256", canonical(value)).slice(0, 16);

/** The runner times the task itself, so the duration is known however many spans are missing. */
const timedByRunner: Evaluator = {
  ...maxDuration,
  compile(args, toolkit) {
    const check = maxDuration.compile(args, toolkit);
    return { run: (context) => check.run({ ...context, trace: { ...context.trace, complete: true } }) };
  },
};

function toolkitOf(config: Config): Toolkit {
  const evaluators = config.evaluators.map((one) => (one.name === maxDuration.name ? timedByRunner : one));
  const toolkit: Toolkit = { ...config.toolkit, check: checkSchema(evaluators, () => toolkit) };
  return toolkit;
}

function nameOf(written: Written): string {
  const [name = "", args] = isMap(written.value) ? (Object.entries(written.value)[0] ?? []) : [String(written.value)];
  const given = field(args, "evaluation_name") ?? null;
  return given === null ? name : validate(nameSchema, { ...written, value: given });
}

/** Converts checks to rules that follow those in `before`. A duplicate name gets `_2`, `_3` and so on. */
function rulesOf(checks: readonly Written[], before: readonly Rule[], toolkit: Toolkit): Rule[] {
  const taken = new Set(before.map(({ name }) => name));
  return validateAll(checks, (written): Rule => {
    const check = validate(toolkit.check, written);
    const wanted = nameOf(written);
    let name = wanted;
    for (let use = 2; taken.has(name); use++) name = `${wanted}_${use}`;
    taken.add(name);
    const definition = { name, check: written.value };
    return { name, version: 1, definition, enabled: true, scope: "trace", sample: 1, requires: [], check };
  });
}

/** The `size` cases whose names hash lowest, in their own order. A smaller sample is a subset of a larger one. */
function sampled<One extends Case>(cases: One[], size: number, seed: string): One[] {
  const drawn = cases
    .map((one) => ({ one, sortKey: digestOf([seed, one.name]) }))
    .sort((a, b) => (a.sortKey < b.sortKey ? -1 : 1));
  const chosen = new Set(drawn.slice(0, size).map(({ one }) => one));
  return cases.filter((one) => chosen.has(one));
}

const valuesOf = (checks: readonly Written[]): Value[] => checks.map(({ value }) => value);

/** Throws an InputError with the location of each check that does not compile. */
export function planOf(
  dataset: Dataset,
  config: Config,
  { sample, seed = "0" }: { sample?: number; seed?: string },
): Plan {
  if (dataset.cases.length === 0)
    throw new InputError("no_cases", `The dataset ${dataset.name} has no cases. Add one with "inputs".`);
  const toolkit = toolkitOf(config);
  const { source, value: written } = config.origin;
  const rules = config.rules.map(({ definition }) =>
    compileRule({ value: definition, source }, toolkit, config.transforms),
  );
  const shared = rulesOf(dataset.evaluators, rules, toolkit);
  const all = validateAll(dataset.cases, (one) => ({
    ...one,
    checks: [...shared, ...rulesOf(one.evaluators, [...rules, ...shared], toolkit)],
  }));
  const cases = sample === undefined ? all : sampled(all, sample, seed);
  const listed = [...rules.filter(({ enabled }) => enabled), ...cases.flatMap(({ checks }) => checks)];
  const content = dataset.cases.map((one) => digestOf({ ...one, evaluators: valuesOf(one.evaluators) }));
  return {
    dataset: dataset.name,
    rules,
    cases,
    ruleNames: [...new Set(listed.map(({ name }) => name))],
    digests: {
      dataset: digestOf([content, valuesOf(dataset.evaluators)]),
      rules: digestOf(
        ["rules", "transforms", "span_mappings", "retrieval_tools", "assume_complete", "redact"].map(
          (key) => field(written, key) ?? null,
        ),
      ),
    },
  };
}

import { z } from "zod";
import { errored } from "../evaluators/outcome.js";
import { requirementProblems } from "../rules/requirements.js";
import { compileRule, ENFORCE_MODES, nameSchema, type Rule } from "../rules/rule.js";
import { type Transform, transformSchema } from "../transforms/transform.js";
import { messageOf } from "../util/errors.js";
import { field, type Value } from "../util/value.js";
import type { Config } from "./load.js";
import { validate } from "./yaml/document.js";

interface Versioned {
  name: string;
  version: number;
  body: Value;
  /** The rule is in the config file of another node, which scores it. */
  elsewhere?: boolean;
}

/** The rules and transforms in use, as plain data that can be sent to another thread. */
export interface Definitions<T extends Versioned = Versioned> {
  rules: T[];
  transforms: T[];
}

/** A transform on its own, as the API takes it. */
export const namedTransformSchema = z.strictObject({
  name: nameSchema,
  description: z.string().optional(),
  variables: transformSchema,
});

/** A stored rule that does not compile under this config produces `error` scores, so that it does not fail silently. */
function brokenRule({ name, version, body }: Versioned, loadError: string): Rule {
  const outcome = errored(`The rule no longer loads. Correct it or the config. ${loadError}`);
  const enabled = field(body, "enabled") !== false;
  const scope = field(body, "scope") === "conversation" ? "conversation" : "trace";
  return {
    name,
    version,
    definition: body,
    enabled,
    scope,
    requires: [],
    sample: 1,
    // A guard must not let calls through because their rule is broken.
    enforce: ENFORCE_MODES.find((mode) => mode === field(body, "enforce")),
    loadError,
    check: { run: () => outcome },
  };
}

/** Counts as slow, so that a first pass leaves a job for the node that has the rule. */
function ruleOfOtherNode(stored: Versioned): Rule {
  const outcome = errored("The rule is in the config file of another node. Restart this node with that config.");
  return { ...brokenRule(stored, ""), loadError: undefined, check: { slow: true, run: () => outcome } };
}

export function compileRuleSet(config: Config, definitions: Definitions): Pick<Config, "rules" | "transforms"> {
  const transforms = new Map<string, Transform>();
  const transformErrors = new Map<Value | undefined, string>();
  for (const { name, body } of definitions.transforms) {
    try {
      transforms.set(name, validate(namedTransformSchema, { value: body, source: `Transform ${name}` }).variables);
    } catch (error) {
      transformErrors.set(name, messageOf(error));
    }
  }
  const rules = definitions.rules.map((stored) => {
    if (stored.elsewhere) return ruleOfOtherNode(stored);
    try {
      const written = { value: stored.body, source: `Rule ${stored.name}` };
      return { ...compileRule(written, config.toolkit, transforms), version: stored.version };
    } catch (error) {
      return brokenRule(stored, transformErrors.get(field(stored.body, "variables")) ?? messageOf(error));
    }
  });
  const linked = rules.map((rule) => {
    const [problem] = requirementProblems(rule, rules);
    return problem ? brokenRule({ ...rule, body: rule.definition }, problem.message) : rule;
  });
  return { rules: linked, transforms };
}

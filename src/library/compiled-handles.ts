// Maps the library's public objects to their compiled, internal forms.

import { type Config as Compiled, readConfig } from "../config/load.js";
import type { Chunk } from "../otlp/batch.js";
import type { Rule as CompiledRule } from "../rules/rule.js";
import { field, isMap } from "../util/value.js";
import type { Config, Rule } from "./types.js";

/** A trace as it arrived, and the config that it was read with. */
export interface TraceSource {
  traceId: string;
  chunks: Chunk[];
  config: Compiled | undefined;
}

const configs = new WeakMap<object, Compiled>();
const rules = new WeakMap<object, { rule: CompiledRule; config: Compiled }>();
export const sources = new WeakMap<object, TraceSource>();

export const compiledConfigOf = (given: unknown) => (isMap(given) ? configs.get(given) : undefined);
export const compiledRuleOf = (given: unknown) => (isMap(given) ? rules.get(given) : undefined);

export const defaultConfig = (): Promise<Compiled> => readConfig(undefined);

function publicRule(rule: CompiledRule, config: Compiled): Rule {
  const description = field(rule.definition, "description");
  // Frozen, because changing it would have no effect on scoring.
  const handle = Object.freeze({
    name: rule.name,
    description: typeof description === "string" ? description : null,
    enabled: rule.enabled,
    scope: rule.scope,
  });
  rules.set(handle, { rule, config });
  return handle;
}

export function publicConfig(config: Compiled): Config {
  const handle = Object.freeze({ rules: Object.freeze(config.rules.map((rule) => publicRule(rule, config))) });
  configs.set(handle, config);
  return handle;
}

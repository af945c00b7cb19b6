// What lies behind the plain objects that users hold.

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

export const configBehind = (given: unknown) => (isMap(given) ? configs.get(given) : undefined);
export const ruleBehind = (given: unknown) => (isMap(given) ? rules.get(given) : undefined);

export const defaultConfig = (): Promise<Compiled> => readConfig(undefined);

function ruleFace(rule: CompiledRule, config: Compiled): Rule {
  const description = field(rule.definition, "description");
  // Frozen, since a change to it would change no verdict.
  const face = Object.freeze({
    name: rule.name,
    description: typeof description === "string" ? description : null,
    enabled: rule.enabled,
    scope: rule.scope,
  });
  rules.set(face, { rule, config });
  return face;
}

export function configFace(config: Compiled): Config {
  const face = Object.freeze({ rules: Object.freeze(config.rules.map((rule) => ruleFace(rule, config))) });
  configs.set(face, config);
  return face;
}

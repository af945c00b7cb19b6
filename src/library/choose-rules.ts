import { type Config, compileConfig } from "../config/load.js";
import { partOf, refuse, validateAll } from "../config/yaml/document.js";
import { setMaxQueryDepth } from "../query/schema.js";
import { requirementProblems } from "../rules/requirements.js";
import { compileRule, type Rule } from "../rules/rule.js";
import { InputError } from "../util/errors.js";
import { isMap, type Value } from "../util/value.js";
import { compiledConfigOf, compiledRuleOf, defaultConfig } from "./compiled-handles.js";

export interface Chosen {
  /** The config whose settings say how traces are read. */
  config: Config;
  /** The rules that were asked for. */
  asked: Rule[];
  /** Other rules of the config that those require. They are run, and their scores are not shown. */
  required: Rule[];
}

function onlyConfig(candidates: readonly (Config | undefined)[], what: string): Config | undefined {
  const [config, other] = new Set(candidates.filter((candidate) => candidate !== undefined));
  if (other) throw new InputError("invalid", `The ${what} different configs. Make one call for each config.`);
  return config;
}

/** A bare check becomes a rule named after the check. Repeated names get a number, starting at 2. */
function asWrittenRules(items: readonly Value[]): Value[] {
  const seen = new Map<string, number>();
  return items.map((item) => {
    const isCheck = typeof item === "string" || (isMap(item) && !("name" in item || "check" in item));
    if (!isCheck) return item;
    const name = (typeof item === "string" ? item : Object.keys(item)[0]) || "check";
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    return { name: count > 1 ? `${name}-${count}` : name, check: item };
  });
}

function requiredBy(asked: readonly Rule[], offered: readonly Rule[]): Rule[] {
  const all = new Map(asked.map((rule) => [rule.name, rule]));
  for (const { requires } of all.values()) {
    for (const rule of offered) if (requires.includes(rule.name) && !all.has(rule.name)) all.set(rule.name, rule);
  }
  return [...all.values()].slice(asked.length);
}

/** Inline rules have no config of their own. They use that of the loaded rules passed with them, or the traces'. */
export async function chooseRules(given: unknown, readWith: readonly (Config | undefined)[]): Promise<Chosen> {
  const whole =
    compiledConfigOf(given) ??
    (isMap(given) && "rules" in given ? await compileConfig({ value: given, source: "config" }) : undefined);
  if (whole) return { config: whole, asked: whole.rules, required: [] };
  if (given === undefined || given instanceof Promise) {
    throw new InputError("no_rules", "Expected rules, checks, or what `await loadConfig()` returned.");
  }

  const items = [given as Value].flat();
  const loaded = items.map(compiledRuleOf);
  const config =
    onlyConfig(
      loaded.map((one) => one?.config),
      "rules come from",
    ) ??
    onlyConfig(readWith, "traces were read with") ??
    (await defaultConfig());

  const written = { value: asWrittenRules(items), source: "rules" };
  setMaxQueryDepth(config.settings.limits.query_depth);
  const asked = validateAll(
    loaded,
    (one, index) => one?.rule ?? compileRule(partOf(written, [index]), config.toolkit, config.transforms),
  );
  const required = requiredBy(asked, config.rules);
  const problems = asked.flatMap((rule, index) =>
    asked.findIndex(({ name }) => name === rule.name) < index
      ? [{ path: [index, "name"], message: `"${rule.name}" is given twice. Drop or rename one.` }]
      : requirementProblems(rule, [...asked, ...required]).map((problem) => ({
          ...problem,
          path: [index, ...problem.path],
        })),
  );
  return problems.length > 0 ? refuse(written, problems) : { config, asked, required };
}

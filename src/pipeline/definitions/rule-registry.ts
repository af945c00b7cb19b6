import type { Config } from "../../config/load.js";
import { compileRuleSet, type Definitions, namedTransformSchema } from "../../config/rule-set.js";
import { refuse, validate, type Written } from "../../config/yaml/document.js";
import { holdsTooMany } from "../../query/input-limits.js";
import { requirementProblems } from "../../rules/requirements.js";
import { compileRule, type Rule } from "../../rules/rule.js";
import type { Definition, DefinitionKind } from "../../store/definitions.js";
import type { Store } from "../../store/store.js";
import { InputError } from "../../util/errors.js";
import { canonical, field, type Value } from "../../util/value.js";
import { DefinitionCatalog, type NewDefinition } from "./definition-catalog.js";

/** The rules and transforms in force at one moment. */
export interface RuleSet extends Pick<Config, "rules" | "transforms"> {
  revision: number;
  definitions: Definitions<Definition>;
}

/** A rule means something else once the transform that it names does, so its version rests on that too. */
function ruleDraft(name: string, body: Value, transforms: readonly Definition[]): NewDefinition {
  const named = transforms.find((transform) => transform.name === field(body, "variables"));
  return { name, body, basis: named ? canonical(field(named.body, "variables") ?? null) : "" };
}

function refuseIfHuge(written: Written): void {
  if (holdsTooMany(written.value))
    refuse(written, [{ path: [], message: "It holds too many values. Split it into several." }]);
}

/** The file's rules and the stored ones as one versioned set. A change applies at once, on every node. */
export class RuleRegistry {
  readonly catalogs: Record<DefinitionKind, DefinitionCatalog>;
  private latest: RuleSet | undefined;

  private constructor(
    private readonly config: Config,
    private readonly store: Store,
  ) {
    this.catalogs = {
      rule: new DefinitionCatalog("rule", store.definitions),
      transform: new DefinitionCatalog("transform", store.definitions),
    };
  }

  static async open(config: Config, store: Store): Promise<RuleRegistry> {
    const book = new RuleRegistry(config, store);
    for (const name of config.transforms.keys()) {
      const variables = field(field(config.origin.value, "transforms"), name) ?? null;
      await book.catalogs.transform.addFromFile({ name, body: { name, variables }, basis: "" });
    }
    const transforms = await book.catalogs.transform.current();
    for (const { name, definition } of config.rules)
      await book.catalogs.rule.addFromFile(ruleDraft(name, definition, transforms));
    await book.followTransforms();
    return book;
  }

  async current(): Promise<RuleSet> {
    const revision = await this.store.definitions.revision();
    if (this.latest?.revision === revision) return this.latest;
    const definitions = {
      rules: await this.catalogs.rule.current(),
      transforms: await this.catalogs.transform.current(),
    };
    this.latest = { revision, definitions, ...compileRuleSet(this.config, definitions) };
    return this.latest;
  }

  /** Throws where there is none of that name. */
  async rule(name: string): Promise<Rule> {
    const rule = (await this.current()).rules.find((one) => one.name === name);
    if (!rule) throw this.catalogs.rule.missing(name);
    return rule;
  }

  /** Compiles a rule as it would stand among those in force, without saving it. */
  async draft(written: Written): Promise<Rule> {
    refuseIfHuge(written);
    const { rules, transforms } = await this.current();
    const rule = compileRule(written, this.config.toolkit, transforms);
    const problems = requirementProblems(rule, rules);
    const dependent = rules.find(({ requires, scope }) => scope === "trace" && requires.includes(rule.name));
    if (dependent && rule.scope === "conversation") {
      problems.push({
        path: ["scope"],
        message: `"${dependent.name}" scores traces and requires this rule. Change that one first.`,
      });
    }
    return problems.length > 0 ? refuse(written, problems) : rule;
  }

  async save(kind: DefinitionKind, written: Written, options: { onlyNew: boolean }) {
    if (kind === "rule") {
      const { name } = await this.draft(written);
      return this.catalogs.rule.save(
        ruleDraft(name, written.value, (await this.current()).definitions.transforms),
        options,
      );
    }
    refuseIfHuge(written);
    const { name } = validate(namedTransformSchema, written);
    const saved = await this.catalogs.transform.save({ name, body: written.value, basis: "" }, options);
    await this.followTransforms();
    return saved;
  }

  /** A rule's scores and history stay. */
  async remove(kind: DefinitionKind, name: string): Promise<void> {
    this.catalogs[kind].refuseIfFromFile(name);
    const user = (await this.current()).rules.find((rule) =>
      kind === "rule" ? rule.requires.includes(name) : field(rule.definition, "variables") === name,
    );
    if (user)
      throw new InputError("conflict", `The rule "${user.name}" needs "${name}". Change or delete that rule first.`);
    await this.catalogs[kind].remove(name);
  }

  /** Gives a new version to each stored rule whose transform has changed. */
  private async followTransforms(): Promise<void> {
    const { rules, transforms } = (await this.current()).definitions;
    for (const { name, body, basis, source } of rules) {
      const draft = ruleDraft(name, body, transforms);
      if (source === "api" && draft.basis !== basis) await this.catalogs.rule.save(draft, { onlyNew: false });
    }
  }
}

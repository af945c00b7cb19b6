import type { Config } from "../../config/load.js";
import { compileRuleSet, type Definitions, namedTransformSchema } from "../../config/rule-set.js";
import { refuse, validate, type Written } from "../../config/yaml/document.js";
import { enforced } from "../../guard/decide.js";
import { holdsTooMany } from "../../query/input-limits.js";
import { requirementProblems } from "../../rules/requirements.js";
import { compileRule, type Rule } from "../../rules/rule.js";
import type { Definition, DefinitionKind } from "../../store/definitions.js";
import type { Store } from "../../store/store.js";
import { InputError } from "../../util/errors.js";
import { canonical, field, type Value } from "../../util/value.js";
import { DefinitionCatalog, type NewDefinition } from "./definition-catalog.js";
import { type ActiveDefinition, OtherNodes, withOtherRules } from "./other-nodes.js";

/** How long a node with a new rule may be away before the rule counts as removed. */
const RESTART_MS = 600_000;

/** The rules and transforms that are active at one revision. */
export interface RuleSet extends Pick<Config, "rules" | "transforms"> {
  /** Changes whenever the rest does. */
  revision: number;
  definitions: Definitions<ActiveDefinition>;
  /** The rules whose jobs this node must leave to a node with another config file. */
  elsewhere: ReadonlySet<string>;
  /** What the guard runs. It cannot leave a call to another node, so none of these is a stand-in. */
  enforced: readonly Rule[];
}

/** A rule's meaning changes with the transform that it names, so its version depends on that transform too. */
function ruleDraft(name: string, body: Value, transforms: readonly Definition[]): NewDefinition {
  const named = transforms.find((transform) => transform.name === field(body, "variables"));
  return { name, body, basis: named ? canonical(field(named.body, "variables") ?? null) : "" };
}

function rejectIfTooLarge(written: Written): void {
  if (holdsTooMany(written.value))
    refuse(written, [{ path: [], message: "It holds too many values. Split it into several." }]);
}

/** The file's rules and the stored ones as one versioned set. A change applies at once, on every node. */
export class RuleRegistry {
  readonly catalogs: Record<DefinitionKind, DefinitionCatalog>;
  readonly otherNodes: OtherNodes;
  private latest: { key: string; ruleSet: Promise<RuleSet> } | undefined;
  private revisions = 0;
  /** When a definition last changed, or a node with another config file was last seen. */
  private lastChange = { stored: -1, at: 0 };
  /** Whether jobs were ever left to another node. Until then, time passing is no reason to compile the rules again. */
  private awaitsNode = false;

  private constructor(
    private readonly config: Config,
    private readonly store: Store,
    catalogs: Record<DefinitionKind, DefinitionCatalog>,
    atStart: readonly Definition[],
  ) {
    this.catalogs = catalogs;
    this.otherNodes = new OtherNodes(store.definitions, catalogs.rule.fromFile, atStart);
  }

  static async open(config: Config, store: Store): Promise<RuleRegistry> {
    const catalogs = {
      rule: new DefinitionCatalog("rule", store.definitions),
      transform: new DefinitionCatalog("transform", store.definitions),
    };
    for (const name of config.transforms.keys()) {
      const variables = field(field(config.origin.value, "transforms"), name) ?? null;
      await catalogs.transform.addFromFile({ name, body: { name, variables }, basis: "" });
    }
    const transforms = await catalogs.transform.current();
    for (const { name, definition } of config.rules)
      await catalogs.rule.addFromFile(ruleDraft(name, definition, transforms));
    const registry = new RuleRegistry(config, store, catalogs, await store.definitions.current("rule"));
    await registry.followTransforms();
    return registry;
  }

  async current(): Promise<RuleSet> {
    const [stored, others] = await Promise.all([this.store.definitions.revision(), this.otherNodes.rules()]);
    if (others.length > 0 || stored !== this.lastChange.stored) this.lastChange = { stored, at: Date.now() };
    const mayReturn = !this.awaitsNode || Date.now() - this.lastChange.at < RESTART_MS;
    const key = JSON.stringify([
      stored,
      mayReturn,
      ...new Set(others.map(({ name, version }) => `${version} ${name}`)),
    ]);
    if (this.latest?.key === key) return this.latest.ruleSet;
    const latest = { key, ruleSet: this.load(others, mayReturn) };
    this.latest = latest;
    return latest.ruleSet.catch((error: unknown) => {
      if (this.latest === latest) this.latest = undefined;
      throw error;
    });
  }

  private async load(others: readonly Definition[], mayReturn: boolean): Promise<RuleSet> {
    const own = await this.catalogs.rule.current();
    const definitions = {
      rules: withOtherRules(own, others),
      transforms: await this.catalogs.transform.current(),
    };
    const compiled = compileRuleSet(this.config, definitions);
    // The node that added a rule may be restarting, so its jobs wait for a while even if no live node has it.
    const elsewhere = mayReturn ? await this.otherNodes.changedSinceStart() : new Set<string>();
    for (const { name } of compiled.rules.filter(({ enabled }) => enabled)) elsewhere.delete(name);
    for (const { name } of definitions.rules.filter((rule) => rule.elsewhere)) elsewhere.add(name);
    this.awaitsNode ||= elsewhere.size > 0;
    const runnable = definitions.rules.some((rule) => rule.elsewhere)
      ? this.runnable(definitions, own)
      : compiled.rules;
    return { revision: ++this.revisions, definitions, elsewhere, enforced: enforced(runnable), ...compiled };
  }

  /** Another node's rule is compiled here. If that fails, this node's own version applies, if it has one. */
  private runnable({ rules, transforms }: Definitions<ActiveDefinition>, own: readonly Definition[]): Rule[] {
    const compile = (some: Definition[]) => compileRuleSet(this.config, { rules: some, transforms }).rules;
    const ownRules = compile([...own]);
    return compile(rules.map(({ elsewhere, ...rule }) => rule)).flatMap((rule, index) =>
      rule.loadError !== undefined && rules[index]?.elsewhere
        ? ownRules.filter(({ name }) => name === rule.name)
        : rule,
    );
  }

  /** Throws if no rule has that name. */
  async rule(name: string): Promise<Rule> {
    const rule = (await this.current()).rules.find((one) => one.name === name);
    if (!rule) throw this.catalogs.rule.missing(name);
    return rule;
  }

  /** Compiles a rule and validates it against the active rules, without saving it. */
  async draft(written: Written): Promise<Rule> {
    rejectIfTooLarge(written);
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
    rejectIfTooLarge(written);
    const { name } = validate(namedTransformSchema, written);
    const saved = await this.catalogs.transform.save({ name, body: written.value, basis: "" }, options);
    await this.followTransforms();
    return saved;
  }

  /** A removed rule's scores and history are kept. */
  async remove(kind: DefinitionKind, name: string): Promise<void> {
    this.catalogs[kind].rejectIfFromFile(name);
    const user = (await this.current()).rules.find((rule) =>
      kind === "rule" ? rule.requires.includes(name) : field(rule.definition, "variables") === name,
    );
    if (user)
      throw new InputError("conflict", `The rule "${user.name}" needs "${name}". Change or delete that rule first.`);
    await this.catalogs[kind].remove(name);
  }

  /** Saves a new version of each stored rule whose transform has changed. */
  private async followTransforms(): Promise<void> {
    const { rules, transforms } = (await this.current()).definitions;
    for (const { name, body, basis, source } of rules) {
      const draft = ruleDraft(name, body, transforms);
      if (source === "api" && draft.basis !== basis) await this.catalogs.rule.save(draft, { onlyNew: false });
    }
  }
}

import { hash, randomUUID } from "node:crypto";
import type { Definition, DefinitionStore } from "../../store/definitions.js";
import { canonical } from "../../util/value.js";

export const meaningOf = ({ name, body, basis }: Definition): string => canonical([name, body, basis]);

/** What this node must know of the others while their config files differ, as in a rolling restart. */
export class OtherNodes {
  private readonly id = randomUUID();
  private readonly fingerprint: string;
  private announced = false;

  /** `atStart` is the latest version of every rule when this node started. */
  constructor(
    private readonly store: DefinitionStore,
    private readonly own: readonly Definition[],
    private readonly atStart: readonly Definition[],
  ) {
    this.fingerprint = hash("sha256", own.map(meaningOf).sort().join("\n"));
  }

  /** Tells the others that this node scores its rules. Call it every few seconds. */
  async announce(): Promise<void> {
    this.announced = true;
    await this.store.workers.announce({ id: this.id, fingerprint: this.fingerprint, rules: this.own }, Date.now());
  }

  leave(): Promise<void> {
    return this.store.workers.leave(this.id);
  }

  /** The file rules of the other nodes that score. A node that scores nothing need not know them. */
  async rules(): Promise<Definition[]> {
    return this.announced ? this.store.workers.otherRules(this.fingerprint, Date.now()) : [];
  }

  /** The names of the file rules that a node has added or changed since this one started. */
  async changedSinceStart(): Promise<Set<string>> {
    const known = new Map(this.atStart.map(({ name, version }) => [name, version]));
    const isNewer = ({ name, version, source }: Definition) => source === "file" && version > (known.get(name) ?? 0);
    return new Set((await this.store.current("rule")).filter(isNewer).map(({ name }) => name));
  }
}

export type ActiveDefinition = Definition & { elsewhere?: boolean };

/** Adds the other nodes' rules to this node's. Where two differ, the later version is the one that scores. */
export function withOtherRules(own: readonly Definition[], others: readonly Definition[]): ActiveDefinition[] {
  const ownByName = new Map(own.map((rule) => [rule.name, rule]));
  const latest = new Map<string, ActiveDefinition>(ownByName);
  for (const rule of others)
    if (rule.version > (latest.get(rule.name)?.version ?? 0)) latest.set(rule.name, { ...rule, elsewhere: true });
  return [...latest.values()].map((rule) => {
    const here = ownByName.get(rule.name);
    return here && meaningOf(here) === meaningOf(rule) ? here : rule;
  });
}

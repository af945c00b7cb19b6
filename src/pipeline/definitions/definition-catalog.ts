import type { Definition, DefinitionKind, DefinitionStore } from "../../store/definitions.js";
import { InputError } from "../../util/errors.js";
import { meaningOf } from "./other-nodes.js";

export type NewDefinition = Pick<Definition, "name" | "body" | "basis">;

/** The definitions of one kind: those of the config file, which are read-only, and those made by API. */
export class DefinitionCatalog {
  readonly fromFile: Definition[] = [];

  constructor(
    private readonly kind: DefinitionKind,
    private readonly store: DefinitionStore,
  ) {}

  /** A definition that was edited in the config file gets a new version here. */
  async addFromFile(draft: NewDefinition): Promise<void> {
    this.fromFile.push(await this.store.put(this.kind, { ...draft, source: "file" }));
  }

  /** The config file's definitions in file order, then the others sorted by name. */
  async current(): Promise<Definition[]> {
    const stored = await this.store.current(this.kind);
    // After another node's change was rolled back, the same definition has a later version. All nodes must use that one.
    for (const [index, own] of this.fromFile.entries()) {
      const latest = stored.find(({ name, source }) => name === own.name && source === "file");
      if (latest && latest.version > own.version && meaningOf(latest) === meaningOf(own)) this.fromFile[index] = latest;
    }
    return [...this.fromFile, ...stored.filter(({ name, source }) => source === "api" && !this.isFromFile(name))];
  }

  /** Newest first. Throws if the name was never used. */
  async history(name: string): Promise<Definition[]> {
    const history = await this.store.history(this.kind, name);
    if (history.length === 0) throw this.missing(name);
    return history;
  }

  async save(
    draft: NewDefinition,
    { onlyNew }: { onlyNew: boolean },
  ): Promise<{ definition: Definition; created: boolean }> {
    let created = false;
    const definition = await this.write(draft, (exists) => {
      created = !exists;
      if (!exists || !onlyNew) return;
      throw new InputError(
        "conflict",
        `A ${this.kind} named "${draft.name}" exists. PUT /api/v1/${this.kind}s/{name} changes it.`,
      );
    });
    return { definition, created };
  }

  async remove(name: string): Promise<void> {
    await this.write({ name, body: null, basis: "" }, (exists) => {
      if (!exists) throw this.missing(name);
    });
  }

  missing(name: string): InputError {
    return new InputError(
      "not_found",
      `There is no ${this.kind} named ${JSON.stringify(name)}. GET /api/v1/${this.kind}s lists them.`,
    );
  }

  rejectIfFromFile(name: string): void {
    if (!this.isFromFile(name)) return;
    throw new InputError(
      "conflict",
      `The ${this.kind} "${name}" comes from the config file, and is read-only here. Edit the file and restart.`,
    );
  }

  private isFromFile(name: string): boolean {
    return this.fromFile.some((definition) => definition.name === name);
  }

  private write(draft: NewDefinition, allow: (exists: boolean) => void): Promise<Definition> {
    this.rejectIfFromFile(draft.name);
    return this.store.put(this.kind, { ...draft, source: "api" }, (latest) =>
      allow(latest?.source === "api" && latest.body !== null),
    );
  }
}

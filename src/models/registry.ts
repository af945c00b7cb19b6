import { unknownName } from "../util/did-you-mean.js";
import { InputError } from "../util/errors.js";
import { type Account, BudgetReserver } from "./budget.js";
import { type ModelStorage, memoryReplyCache, memorySpendStore } from "./cache-and-spending.js";
import { ModelEndpoint } from "./endpoint.js";
import { type CallRecord, Model, type ModelContext } from "./model.js";
import { type EndpointSettings, endpointSchema } from "./settings.js";

const DEFAULT = "default";
const FROM_ENVIRONMENT = { model: "gpt-6-luna", embedding_model: "text-embedding-3-small" };

export interface Observer {
  record?(call: CallRecord): void;
  /** A call was not made, because the account's budget for this UTC day is spent. */
  outOfBudget?(account: Account, day: string): void;
  flush?(): Promise<void>;
}

/** The models that a config's checks may name. */
export class Models {
  private readonly context: ModelContext;
  private readonly endpoints: Map<string, ModelEndpoint>;
  private spending = memorySpendStore();
  private readonly listed: boolean;
  private readonly models = new Map<string, Model>();
  private readonly observers: Observer[] = [];

  constructor(listed: Record<string, EndpointSettings>, redact: (text: string) => string = (text) => text) {
    const observe = (call: CallRecord) => {
      for (const observer of this.observers) observer.record?.(call);
    };
    this.context = { replyCache: memoryReplyCache(), inFlight: new Map(), redact, observe };
    const reserver = new BudgetReserver(
      () => this.spending,
      (account, day) => {
        for (const observer of this.observers) observer.outOfBudget?.(account, day);
      },
    );
    this.listed = Object.keys(listed).length > 0;
    const entries = Object.entries(this.listed ? listed : { [DEFAULT]: endpointSchema.parse(FROM_ENVIRONMENT) });
    this.endpoints = new Map(entries.map(([name, settings]) => [name, new ModelEndpoint(name, settings, reserver)]));
  }

  /** From now on, replies and spending are kept in this storage. */
  useStorage({ replyCache, spending }: ModelStorage): void {
    this.context.replyCache = replyCache;
    this.spending = spending;
  }

  observe(observer: Observer): void {
    this.observers.push(observer);
  }

  async flush(): Promise<void> {
    await Promise.all(this.observers.map((observer) => observer.flush?.()));
  }

  /**
   * A model by its name under `models`, or as `name:id` for another model at that endpoint. `openai:id`, as Pydantic
   * Evals writes it, means the default endpoint unless one is named `openai`. Throws an InputError.
   */
  get(name: string = DEFAULT): Model {
    const model = this.models.get(name) ?? this.resolve(name);
    this.models.set(name, model);
    return model;
  }

  get defaultForEmbeddings(): string {
    return this.endpoints.has("embeddings") ? "embeddings" : DEFAULT;
  }

  private resolve(name: string): Model {
    const [only, another] = this.endpoints.values();
    const fallback = this.endpoints.get(DEFAULT) ?? (another ? undefined : only);
    const named = name === DEFAULT ? fallback : this.endpoints.get(name);
    if (named) return new Model(named, this.context);

    const [, provider = "", id] = /^([^:]+):(.+)$/.exec(name) ?? [];
    const host =
      this.endpoints.get(provider) ??
      (/^openai(-chat|-responses)?$/.test(provider) ? (this.endpoints.get("openai") ?? fallback) : undefined);
    if (host) return new Model(host, this.context, id);
    // A gateway takes any provider's models, and local ones have names such as qwen3:8b.
    if (fallback && (id !== undefined || !this.listed)) return new Model(fallback, this.context, name);
    const hint =
      name === DEFAULT
        ? "Name one of the models, or call one `default`."
        : unknownName("model", name, [...this.endpoints.keys()]);
    throw new InputError("unknown_model", hint);
  }
}

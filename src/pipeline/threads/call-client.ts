import type { Toolkit } from "../../evaluators/evaluator.js";
import type { Account } from "../../models/budget.js";
import type { Model, ModelQuestion } from "../../models/model.js";
import { type CallMessage, type Settled, settle, type ToThread, unwrap } from "./messages.js";
import type { Position, Progress } from "./progress.js";

type Question = ModelQuestion<unknown>;

interface OpenCall {
  position: Position;
  account: Account;
  read?: Question["read"];
  resolve(result: Settled): void;
}

/**
 * In a thread, passes model calls to the main thread, which holds the limits, the cache and the spending. Prompts are
 * built and replies are parsed here. `CallServer` is the other end.
 */
export class CallClient {
  private lastId = 0;
  private readonly calls = new Map<number, OpenCall>();
  private readonly slots = new Map<number, () => void>();
  private readonly owners = new WeakMap<Account, { id: number; position: Position }>();

  constructor(
    private readonly post: (message: CallMessage) => void,
    private readonly progress: Progress,
  ) {}

  /** Rules that are compiled with the toolkit after this call use the main thread's models and limits. */
  attachTo({ models, endpoints }: Toolkit): void {
    const get = models.get.bind(models);
    models.get = (name) => this.standIn(get(name), name);
    for (const [name, endpoint] of endpoints ?? []) {
      // The body holds the whole trace, so the request is sent from here, and only the limit is shared.
      const post = endpoint.post.bind(endpoint);
      endpoint.post = (body) => this.inSlot(name, () => post(body));
    }
  }

  /** Notes that the account belongs to the step that is running. */
  ownerOf(account: Account): { id: number; position: Position } {
    const owner = this.owners.get(account) ?? { id: ++this.lastId, position: this.progress.position };
    this.owners.set(account, owner);
    return owner;
  }

  async receive(message: Extract<ToThread, { kind: "answer" | "parse" | "slot" }>): Promise<void> {
    if (message.kind === "slot") return this.slots.get(message.id)?.();
    const call = this.calls.get(message.kind === "parse" ? message.call : message.id);
    if (!call) return;
    this.progress.resume(call.position);
    if (message.kind === "parse")
      return this.post({ kind: "parsed", id: message.id, result: await settle(() => call.read?.(...message.args)) });
    this.calls.delete(message.id);
    Object.assign(call.account, message.account);
    call.resolve(message.result);
  }

  private standIn(local: Model, model: string | undefined): Model {
    const call = <T>(
      account: Account,
      what: { question: Omit<Question, "read"> } | { texts: readonly string[] },
      read?: Question["read"],
    ) =>
      new Promise<Settled>((resolve) => {
        const { id: accountId, position } = this.ownerOf(account);
        const id = ++this.lastId;
        this.post({ kind: "call", id, request: position.request, model, accountId, account, ...what });
        this.calls.set(id, { position, account, read, resolve });
      }).then(unwrap<T>);
    const remote: Pick<Model, "ask" | "embed"> = {
      ask: ({ read, ...question }, account) => call(account, { question }, read),
      embed: (texts, account) => call(account, { texts }),
    };
    return Object.assign(Object.create(local) as Model, remote);
  }

  private async inSlot<T>(endpoint: string, work: () => Promise<T>): Promise<T> {
    const id = ++this.lastId;
    const { position } = this.progress;
    await new Promise<void>((resolve) => {
      this.slots.set(id, resolve);
      this.post({ kind: "takeSlot", id, endpoint });
    });
    this.slots.delete(id);
    this.progress.resume(position);
    return work().finally(() => {
      this.post({ kind: "freeSlot", id });
      this.progress.resume(position);
    });
  }
}

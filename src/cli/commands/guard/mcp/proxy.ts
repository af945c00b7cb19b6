// Messages pass as the text that arrived, because parsing and printing would round large numbers.
import { randomUUID } from "node:crypto";
import { isInputRequiredResult, ProtocolErrorCode } from "@modelcontextprotocol/server";
import type { GuardBackend } from "../../../../guard/local-guard.js";
import { refusalOf } from "../../../../guard/refusal.js";
import type { Decision, RecordRequest } from "../../../../guard/requests.js";
import { messageOf } from "../../../../util/errors.js";
import { parseJson } from "../../../../util/json.js";
import { field, isMap, type Value, type ValueMap, valuesEqual } from "../../../../util/value.js";
import { warn } from "../../../reports/output.js";
import { elicitationOf, isApproval, isStateless, offersForms } from "./elicitation.js";
import { membersOf, withoutParams } from "./members.js";

interface Peers {
  toClient(line: string): Promise<void>;
  toServer(line: string): void;
}

type Ending = Omit<NonNullable<RecordRequest["call"]>, "id">;

/** A call lasts for several requests if the proxy or the server asks the client for input. */
interface Call {
  id: string;
  name: string;
  arguments: Value;
  approved?: boolean;
  /** The server has seen it, so it may have had an effect. */
  sent?: boolean;
  cancelled?: boolean;
}

const QUESTION = "spanjudge-guard";

function parsed(line: string): Value | undefined {
  try {
    return parseJson(line);
  } catch {
    return undefined;
  }
}

const invalid = (message: string) => ({ error: { code: ProtocolErrorCode.InvalidRequest, message } });

function endingOf({ result, error }: ValueMap): Ending {
  if (error !== undefined && error !== null) return { result: field(error, "message"), outcome: "failed" };
  // A task's handle says that the work has started, and not how it ends.
  const isTask = field(result, "resultType") === "task" || isMap(field(result, "task"));
  if (isTask || result === undefined) return { outcome: "unknown" };
  return field(result, "isError") === true ? { result, outcome: "failed" } : { result };
}

/** Stands between one MCP client and one server, whose session is one conversation. */
export class GuardProxy {
  private readonly conversation_id = randomUUID();
  private capabilities: Value | undefined;
  /** By the id of the client's request. */
  private readonly open = new Map<Value | undefined, Call>();
  /** Calls whose server asked for input, and which the client will send again. */
  private readonly interrupted: Call[] = [];
  /** The proxy's own questions, by request id and by `requestState`. */
  private readonly asked = new Map<Value | undefined, (reply?: Value) => void>();
  private readonly askedByResult = new Map<Value | undefined, Call>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly guard: GuardBackend,
    private readonly peers: Peers,
  ) {}

  fromClient(line: string): void {
    const message = parsed(line);
    // The server might find a call in what the proxy cannot read, such as a batch.
    if (!isMap(message)) return void this.send(invalid("Send one JSON-RPC message on each line, and no batches."));
    const { id, method, params } = message;
    if (method === "tools/call") return void this.onCall(message, line);
    if (method === "initialize") this.capabilities = field(params, "capabilities");
    if (method === undefined && typeof id === "string" && id.startsWith(`${QUESTION}:`))
      return void this.asked.get(id)?.(message.result);
    if (method === "notifications/cancelled") return void this.onCancel(field(params, "requestId"), line);
    this.forward(line);
  }

  async fromServer(line: string): Promise<void> {
    const message = parsed(line);
    const call = isMap(message) && message.method === undefined ? this.open.get(message.id) : undefined;
    if (isMap(message) && call?.sent) {
      this.open.delete(message.id);
      if (isInputRequiredResult(message.result)) this.interrupted.push(call);
      else await this.record(call, endingOf(message));
    }
    await this.peers.toClient(line);
  }

  /** Ends when the calls so far have been decided, or wait for a person. */
  async decided(): Promise<void> {
    await this.turn;
  }

  /** Records the calls that the server left unanswered. */
  async close(): Promise<void> {
    const calls = [...this.open.values()].filter(({ sent }) => sent);
    await Promise.all(calls.map((call) => this.record(call, { outcome: "unknown" })));
  }

  private async onCall(message: ValueMap, line: string): Promise<void> {
    const { id, params } = message;
    const reply = (body: object) => this.reply(line, body);
    const reject = (problem: string) => reply(invalid(problem));
    if (typeof id !== "string" && typeof id !== "number") return reject("tools/call needs an id.");
    if (!isMap(params) || typeof params.name !== "string" || !params.name)
      return reject("tools/call needs the tool's name in params.name.");
    const args = params.arguments ?? {};
    if (!isMap(args)) return reject("params.arguments must be an object.");
    if (this.open.has(id)) return reject("A call with this id is still running. Use a new id.");

    const isSame = (one: Call) => one.name === params.name && valuesEqual(one.arguments, args);
    const questioned = this.askedByResult.get(params.requestState);
    this.askedByResult.delete(params.requestState);
    const isRetry = !questioned && (params.requestState ?? params.inputResponses) !== undefined;
    const index = isRetry ? this.interrupted.findIndex(isSame) : -1;
    const earlier = index < 0 ? questioned : this.interrupted.splice(index, 1)[0];
    const call = earlier && isSame(earlier) ? earlier : { id: randomUUID(), name: params.name, arguments: args };
    this.open.set(id, call);
    if (call === questioned) call.approved = isApproval(field(params.inputResponses, QUESTION));
    const request = questioned ? withoutParams(line, ["requestState", "inputResponses"]) : line;

    let decision = await this.admit(call, request);
    if (decision?.decision === "ask" && !questioned && !call.cancelled && offersForms(params, this.capabilities)) {
      const written = membersOf(membersOf(line).get("params") ?? "{}").get("arguments");
      const question = elicitationOf(call.name, written ?? "{}", decision);
      if (isStateless(params)) {
        this.open.delete(id);
        this.askedByResult.set(call.id, call);
        const result = { resultType: "input_required", inputRequests: { [QUESTION]: question }, requestState: call.id };
        return reply({ result });
      }
      call.approved = isApproval(await this.ask(call, question));
      // Other calls may have run while the person was deciding.
      if (call.approved) decision = await this.admit(call, request);
    }
    if (!decision) return;
    if (this.open.get(id) === call) this.open.delete(id);
    if (decision.decision !== "deny") await this.record(call, { outcome: "denied" });
    if (call.cancelled) return;
    const content = [{ type: "text", text: decision.refusal ?? refusalOf([]) }];
    await reply({ result: { content, isError: true, ...(isStateless(params) && { resultType: "complete" }) } });
  }

  /** Keeps the client's messages in their order, although a call has to wait for its check. */
  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const done = this.turn.then(work);
    this.turn = done;
    return done;
  }

  private forward(line: string): void {
    void this.inTurn(() => this.peers.toServer(line));
  }

  /** Sends the request on, or else returns the decision. */
  private admit(call: Call, request: string): Promise<Decision | undefined> {
    return this.inTurn(async () => {
      const decision = await this.check(call);
      if (call.cancelled || decision.decision !== "allow") return decision;
      call.sent = true;
      this.peers.toServer(request);
      return undefined;
    });
  }

  private check({ id, name, arguments: args, approved }: Call): Promise<Decision> {
    return this.guard
      .check({ conversation_id: this.conversation_id, call: { id, name, arguments: args }, approved })
      .catch((error: unknown) => {
        warn(`${name} was refused, because it could not be checked. ${messageOf(error)}`);
        return { decision: "deny", call_id: id, reasons: [], refusal: refusalOf([messageOf(error)]) };
      });
  }

  private async ask(call: Call, question: object): Promise<Value | undefined> {
    const id = `${QUESTION}:${call.id}`;
    const answered = new Promise<Value | undefined>((answer) => this.asked.set(id, answer));
    await this.send({ id, ...question });
    const reply = await answered;
    this.asked.delete(id);
    if (call.cancelled) await this.send({ method: "notifications/cancelled", params: { requestId: id } });
    return reply;
  }

  private async onCancel(requestId: Value | undefined, line: string): Promise<void> {
    const call = this.open.get(requestId);
    if (!call || call.sent) this.forward(line);
    if (!call) return;
    this.open.delete(requestId);
    call.cancelled = true;
    this.asked.get(`${QUESTION}:${call.id}`)?.();
    // The server may have done the work all the same.
    if (call.sent) await this.record(call, { outcome: "unknown" });
  }

  /** The client gets its result whatever becomes of the record. */
  private record({ id, name }: Call, ending: Ending): Promise<void> {
    return this.guard
      .record({ conversation_id: this.conversation_id, call: { id, ...ending } })
      .catch((error: unknown) => warn(`The result of ${name} is not on the guard's record. ${messageOf(error)}`));
  }

  /** Answers a request, with its id as it was written. */
  private reply(request: string, body: object): Promise<void> {
    const id = membersOf(request).get("id");
    if (id === undefined) return this.send(body);
    return this.peers.toClient(`{"jsonrpc":"2.0","id":${id.trim()},${JSON.stringify(body).slice(1)}`);
  }

  private send(message: object): Promise<void> {
    return this.peers.toClient(JSON.stringify({ jsonrpc: "2.0", ...message }));
  }
}

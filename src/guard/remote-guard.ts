// Imports nothing heavy at run time, because a coding agent starts a hook for each call.
import type { IncomingMessage, RequestOptions } from "node:http";
import { text as textOf } from "node:stream/consumers";
import { InputError, messageOf } from "../util/errors.js";
import { tryParseJson } from "../util/json.js";
import type { GuardBackend } from "./local-guard.js";
import { refusalOf } from "./refusal.js";
import type { CheckRequest, Decision, RecordRequest } from "./requests.js";

export interface RemoteOptions {
  url: string;
  apiKey?: string;
  timeoutMs: number;
  /** The decision while the service gives none. */
  onUnreachable: Decision["decision"];
}

const DECISIONS: readonly unknown[] = ["allow", "deny", "ask"];

/** Replies that say nothing against the request itself. */
const isOutage = (status: number): boolean => status >= 500 || status === 429 || status === 408;

class Unreachable extends Error {}

/** A guard whose rules and record are those of a service. */
export class RemoteGuard implements GuardBackend {
  constructor(private readonly options: RemoteOptions) {}

  /** Rejects if the service refuses the request or the key: waiting would not fix that. */
  async check(request: CheckRequest): Promise<Decision> {
    const call = { ...request.call, id: request.call.id ?? crypto.randomUUID() };
    try {
      // Messages are searched for the call's id, so one that is made up stays here.
      const reply = (await this.post("check", request.messages ? request : { ...request, call })) as
        | Partial<Decision>
        | undefined;
      if (!DECISIONS.includes(reply?.decision)) throw new Unreachable("its reply holds no decision");
      return reply as Decision;
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      const reason = `The guard's service cannot be reached (${error.message}). Try again later`;
      const { onUnreachable } = this.options;
      const decision = onUnreachable === "ask" && request.approved ? "allow" : onUnreachable;
      const reasons = [{ rule: "", status: "error" as const, reason }];
      return { decision, call_id: call.id, reasons, ...(decision !== "allow" && { refusal: refusalOf([reason]) }) };
    }
  }

  async record(request: RecordRequest): Promise<void> {
    await this.post("record", request).catch((error: unknown) => {
      if (!(error instanceof Unreachable)) throw error;
      throw new InputError(
        "unreachable",
        `The guard's service cannot be reached (${error.message}), so this was not recorded.`,
      );
    });
  }

  private async post(operation: string, body: object): Promise<unknown> {
    const { url, apiKey, timeoutMs } = this.options;
    const { status, text } = await postJson(`${url.replace(/\/+$/, "")}/api/v1/guard/${operation}`, body, {
      headers: apiKey ? { authorization: `Bearer ${apiKey.trim()}` } : {},
      signal: AbortSignal.timeout(timeoutMs),
    }).catch((error: Error) => Promise.reject(new Unreachable(messageOf(error.cause ?? error) || "no connection")));
    if (isOutage(status)) throw new Unreachable(`it answered ${status}`);
    const reply = tryParseJson(text);
    if (status < 300) return reply;
    const { detail = text.slice(0, 200) } = (reply ?? {}) as { detail?: string };
    throw new InputError("refused", `The guard's service answered ${status}: ${detail}`);
  }
}

/** Not `fetch`, whose first use takes longer than the rest of a hook's run. */
async function postJson(url: string, body: object, { headers, signal }: RequestOptions) {
  const { request } = await (/^https:/i.test(url) ? import("node:https") : import("node:http"));
  const options = { method: "POST", headers: { ...headers, "content-type": "application/json" }, signal };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, options, resolve).on("error", reject).end(JSON.stringify(body));
  });
  const [status, text] = [response.statusCode ?? 0, await textOf(response)];
  if (status >= 300 && status < 400) throw new Error("it answered with a redirect");
  return { status, text };
}

import type { Config } from "../../config/load.js";
import type { Definitions } from "../../config/rule-set.js";
import { ValidationError } from "../../config/yaml/document.js";
import type { Account } from "../../models/budget.js";
import { ModelError } from "../../models/errors.js";
import type { ModelQuestion } from "../../models/model.js";
import { InputError, messageOf } from "../../util/errors.js";
import type { SentContent } from "./sent-contents.js";

export interface ThreadData {
  origin: Config["origin"];
  progress: SharedArrayBuffer;
}

export interface RunMessage {
  kind: "run";
  id: number;
  operation: string;
  input: unknown;
  contents: SentContent[];
  /** Sent only when they have changed. */
  definitions?: Definitions;
  /** Why a rule stopped an earlier run of this request, by the rule's index. */
  stopped: ReadonlyMap<number, string>;
  batch: boolean | undefined;
}

/** A call to a model, which the main thread makes for a request. */
export type ModelCall = {
  kind: "call";
  id: number;
  request: number;
  model: string | undefined;
  /** Calls that share an account in the thread have the same `accountId`. */
  accountId: number;
  account: Account;
} & ({ question: Omit<ModelQuestion<unknown>, "read"> } | { texts: readonly string[] });

export type Settled = { value: unknown } | { error: SentError };

export type ToThread =
  | RunMessage
  | { kind: "answer"; id: number; result: Settled; account: Account }
  | { kind: "parse"; id: number; call: number; args: Parameters<ModelQuestion<unknown>["read"]> }
  | { kind: "slot"; id: number }
  | { kind: "ping"; request: number; turn: number };

/** The messages about models and endpoints. */
export type CallMessage =
  | ModelCall
  | { kind: "parsed"; id: number; result: Settled }
  | { kind: "takeSlot"; id: number; endpoint: string }
  | { kind: "freeSlot"; id: number };

export type FromThread =
  | { kind: "ready"; statFile: string | undefined }
  | { kind: "done"; id: number; result: Settled }
  | { kind: "pong"; request: number; turn: number }
  | CallMessage;

/** A message keeps neither the class nor the fields of an error. */
type SentError =
  | ({ type: "model" } & Pick<ModelError, "kind" | "message" | "facts">)
  | ({ type: "validation" } & Pick<ValidationError, "source" | "problems">)
  | ({ type: "input" } & Pick<InputError, "code" | "message">)
  | { type: "other"; message: string; stack: string | undefined };

function sentError(error: unknown): SentError {
  const message = messageOf(error);
  if (error instanceof ModelError) return { type: "model", kind: error.kind, message, facts: error.facts };
  if (error instanceof ValidationError) return { type: "validation", source: error.source, problems: error.problems };
  if (error instanceof InputError) return { type: "input", code: error.code, message };
  return { type: "other", message, stack: error instanceof Error ? error.stack : undefined };
}

export async function settle(work: () => unknown): Promise<Settled> {
  try {
    return { value: await work() };
  } catch (error) {
    return { error: sentError(error) };
  }
}

/** Returns what the work returned on the other thread, or throws what it threw. */
export function unwrap<T>(result: Settled): T {
  if ("value" in result) return result.value as T;
  const { error } = result;
  if (error.type === "model") throw new ModelError(error.kind, error.message, error.facts);
  if (error.type === "validation") throw new ValidationError(error.source, error.problems);
  if (error.type === "input") throw new InputError(error.code, error.message);
  throw Object.assign(new Error(error.message), { stack: error.stack });
}

/** A service whose rules and record a guard uses. */
export interface GuardService {
  url: string;
  /** By default `SPANJUDGE_GUARD_KEY`, or else `SPANJUDGE_API_KEY`. */
  apiKey?: string;
  /** By default 5000. */
  timeoutMs?: number;
  /** The decision while the service cannot be reached. By default `deny`. */
  onUnreachable?: "deny" | "ask" | "allow";
}

export interface GuardDecision {
  decision: "allow" | "deny" | "ask";
  call_id: string;
  /** Each rule that objects, also under `enforce: log`. */
  reasons: { rule: string; status: "fail" | "inconclusive" | "error"; reason: string }[];
  /** Unless the call is allowed: the text to give the model in place of its result. */
  refusal?: string;
}

type Call = { id?: string; name: string; arguments?: unknown };
type Result = { id: string; result?: unknown; outcome?: "succeeded" | "failed" | "denied" | "paused" | "unknown" };

export interface Guard {
  /** Decides on a call before it runs. The history is `messages`, or the guard's record of the conversation. After an `ask`, check again with `approved`. */
  check(
    request: { call: Call; approved?: boolean } & ({ messages: readonly unknown[] } | { conversation_id: string }),
  ): Promise<GuardDecision>;
  /** Adds a call's result, or a user's message, to the record. */
  record(
    request: { conversation_id: string; call: Result } | { conversation_id: string; user_message: string },
  ): Promise<void>;
  /** Checks, runs and records a tool, whose first argument holds the call's arguments. A refused call returns the refusal. */
  wrap<Args extends unknown[], Returned>(
    name: string,
    tool: (...args: Args) => Returned | Promise<Returned>,
    options?: {
      /** By default, all the tools that this guard wraps share one conversation. */
      conversation_id?: string | ((...args: Args) => string);
      /** Asks a person. Without it, `ask` refuses the call. */
      approve?: (decision: GuardDecision, ...args: Args) => boolean | Promise<boolean>;
    },
  ): (...args: Args) => Promise<Returned | string>;
}

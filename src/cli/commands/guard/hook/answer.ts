import { refusalOf } from "../../../../guard/refusal.js";
import { InputError } from "../../../../util/errors.js";
import { field, type ValueMap } from "../../../../util/value.js";
import { questionOf } from "../question.js";
import { serviceGuard } from "../service.js";
import type { Ending, EventKind } from "./hosts.js";
import type { HookOptions } from "./options.js";
import { closeCall, dropCall, openCall } from "./pairing.js";

/** The hook always refuses this shell command, so that a user can see whether the host runs the hook. */
export const PROBE = "echo spanjudge-guard-self-test";

function textIn(event: ValueMap, name: string): string {
  const text = event[name];
  if (typeof text === "string" && (text || name === "prompt")) return text;
  throw new InputError("invalid", `The hook's input has no \`${name}\`. Check that --host names the right program.`);
}

/** Checks or records one event. Returns the host's form of an objection, if there is one. */
export async function answer(kind: EventKind, event: ValueMap, options: HookOptions): Promise<object | undefined> {
  const { host, url, keyFile, onError, stripsPrefix } = options;
  const guard = serviceGuard(url, keyFile, onError);
  const conversation_id = textIn(event, "session_id");
  if (kind === "user") return void (await guard.record({ conversation_id, user_message: textIn(event, "prompt") }));

  const hostName = textIn(event, "tool_name");
  const args = event.tool_input;
  if (args === undefined) throw new InputError("invalid", "The hook's input has no `tool_input`. Check --host.");
  const ownId = host.idField && textIn(event, host.idField);
  const signature = [conversation_id, hostName, args];

  if (kind !== "before") {
    const id = ownId ?? closeCall(signature);
    if (!id) throw new InputError("not_found", `No call of ${hostName} with these arguments was checked.`);
    // An interrupted call may have had its effect.
    const failure: Ending = { result: event.error, outcome: event.is_interrupt === true ? "unknown" : "failed" };
    return void (await guard.record({
      conversation_id,
      call: { id, ...(kind === "failed" ? failure : host.ending(event)) },
    }));
  }

  if (field(args, "command") === PROBE)
    return host.deny(refusalOf(["This was the self-test, and the hook is running"]));
  const id = ownId ?? openCall(signature);
  const name = stripsPrefix ? host.mcpName(hostName, event) : hostName;
  let runs = false;
  try {
    const decision = await guard.check({ conversation_id, call: { id, name, arguments: args } });
    runs = decision.decision === "allow";
    if (runs) return undefined;
    if (decision.decision === "ask" && host.ask) return host.ask(questionOf(name, decision));
    // A call that waits for approval does not count, so one that stays on the record does no harm.
    if (decision.decision === "ask")
      await guard.record({ conversation_id, call: { id, outcome: "denied" } }).catch(() => {});
    return host.deny(decision.refusal ?? refusalOf([]));
  } finally {
    if (!ownId && !runs) dropCall(id);
  }
}

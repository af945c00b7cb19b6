// To a host, exit code 2 stops the call or the prompt, and 1 only warns. A crash would let the call run.
import { text } from "node:stream/consumers";
import { refusalOf } from "../../../../guard/refusal.js";
import { InputError, messageOf } from "../../../../util/errors.js";
import { parseJson } from "../../../../util/json.js";
import { field, isMap, type Value } from "../../../../util/value.js";
import { answer } from "./answer.js";
import { HOSTS } from "./hosts.js";
import { type HookOptions, hookOptions } from "./options.js";

const kindInAnyHost = (name: string) =>
  [...HOSTS.values()].find(({ events }) => Object.hasOwn(events, name))?.events[name];

async function readEvent(): Promise<Value | undefined> {
  try {
    return process.stdin.isTTY ? undefined : parseJson(await text(process.stdin));
  } catch {
    return undefined;
  }
}

export async function runHook(args: string[]): Promise<void> {
  if (args.includes("--self-test") || args.includes("--print-settings")) {
    const { runSetUp } = await import("./set-up.js");
    return runSetUp(args);
  }
  const event = await readEvent();
  const given = field(event, "hook_event_name");
  const name = typeof given === "string" ? given : "";
  const kind = kindInAnyHost(name);
  // Another event. Exit code 2 would mean something else there, such as "keep working".
  if (name && !kind) return;
  let options: HookOptions | undefined;
  try {
    options = hookOptions(args);
    if (!isMap(event) || !kind)
      throw new InputError("invalid", "The hook's input must be one JSON object with `hook_event_name`.");
    if (!Object.hasOwn(options.host.events, name))
      throw new InputError("bad_host", `${options.hostName} has no event ${name}. Correct --host.`);
    const objection = await answer(kind, event, options);
    process.stdout.write(objection ? JSON.stringify(objection) : options.host.noObjection);
  } catch (error) {
    // A prompt is stopped too: without it, the guard would take the previous one for the user's latest words.
    const isFlag = error instanceof InputError && ["bad_url", "bad_host"].includes(error.code);
    const stops = kind !== "after" && kind !== "failed" && (isFlag || options?.onError !== "allow");
    const problem = `Spanjudge's hook failed. ${messageOf(error)}`;
    console.error(stops && kind !== "user" ? refusalOf([problem]) : problem);
    process.exitCode = stops ? 2 : 1;
  }
}

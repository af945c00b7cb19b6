import { resolve } from "node:path";
import { InputError, messageOf } from "../../../../util/errors.js";
import { printable } from "../../../../util/phrases.js";
import { serviceGuard } from "../service.js";
import { PROBE } from "./answer.js";
import { type HookOptions, hookOptions } from "./options.js";

const quoted = (word: string): string => (/^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function printSettings({ host, hostName, url, keyFile, onError, stripsPrefix }: HookOptions): void {
  serviceGuard(url, keyFile);
  // Full paths, because a host that cannot find the command lets the call run.
  const words = [process.execPath, process.argv[1] ?? "spanjudge", "guard", "hook", "--host", hostName, "--url", url];
  if (keyFile) words.push("--key-file", resolve(keyFile));
  if (onError === "allow") words.push("--on-error", onError);
  if (stripsPrefix) words.push("--strip-mcp-prefix");
  const { file, matcher, timeout, failClosed } = host.settings;
  const entries = Object.entries(host.events).map(([event, kind]) => {
    const stops = onError === "deny" && (kind === "before" || kind === "user");
    const handler = { type: "command", command: words.map(quoted).join(" "), timeout, ...(stops && failClosed) };
    return [event, [{ ...(kind !== "user" && { matcher }), hooks: [handler] }]];
  });
  console.error(`Add this to ${file}, in your project or your home folder:`);
  console.log(JSON.stringify({ hooks: Object.fromEntries(entries) }, null, 2));
}

async function selfTest({ hostName, url, keyFile }: HookOptions): Promise<void> {
  const call = { name: "spanjudge_guard_self_test", arguments: {} };
  const { reasons } = await serviceGuard(url, keyFile).check({ call, messages: [] });
  const outage = reasons.find(({ rule }) => rule === "");
  if (outage) throw new InputError("unreachable", `${outage.reason}, or correct --url.`);
  console.log(`The service at ${printable(url)} answers checks from this hook.`);
  if (!keyFile && (process.env.SPANJUDGE_GUARD_KEY || process.env.SPANJUDGE_API_KEY))
    console.log("The key came from a variable, which the host may not pass on. Use --key-file.");
  console.log(`Now ask ${hostName} to run this command: ${PROBE}`);
  console.log("The hook always refuses it. If the command runs, the host is not using the hook.");
}

/** What a person runs, and not a host. */
export async function runSetUp(args: string[]): Promise<void> {
  try {
    const options = hookOptions(args);
    if (options.printsSettings) printSettings(options);
    else await selfTest(options);
  } catch (error) {
    console.error(printable(messageOf(error)));
    process.exitCode = 2;
  }
}

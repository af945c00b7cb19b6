import { parseArgs } from "node:util";
import { InputError, messageOf } from "../../../../util/errors.js";
import { HOST_NAMES, HOSTS } from "./hosts.js";

const FLAGS = {
  host: { type: "string" },
  url: { type: "string" },
  "key-file": { type: "string" },
  "on-error": { type: "string" },
  "strip-mcp-prefix": { type: "boolean" },
  "print-settings": { type: "boolean" },
  "self-test": { type: "boolean" },
} as const;

function flagsIn(args: string[]) {
  try {
    return parseArgs({ args, options: FLAGS }).values;
  } catch (error) {
    throw new InputError("invalid", `${messageOf(error).replace(/\.$/, "")}. See \`spanjudge guard hook --help\`.`);
  }
}

export function hookOptions(args: string[]) {
  const flags = flagsIn(args);
  const { host: hostName = "", "on-error": onError = "deny" } = flags;
  const host = HOSTS.get(hostName);
  if (!host) throw new InputError("invalid", `Give --host as one of ${HOST_NAMES.join(", ")}.`);
  if (onError !== "deny" && onError !== "allow") throw new InputError("invalid", "Give --on-error as deny or allow.");
  return {
    host,
    hostName,
    url: flags.url ?? (process.env.SPANJUDGE_URL || "http://127.0.0.1:4318"),
    keyFile: flags["key-file"],
    onError,
    stripsPrefix: flags["strip-mcp-prefix"] === true,
    printsSettings: flags["print-settings"] === true,
  } as const;
}

export type HookOptions = ReturnType<typeof hookOptions>;

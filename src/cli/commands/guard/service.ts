import { readFileSync } from "node:fs";
import { RemoteGuard } from "../../../guard/remote-guard.js";
import { InputError, messageOf } from "../../../util/errors.js";

const TIMEOUT_MS = 5000;

function keyIn(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch (error) {
    throw new InputError("bad_key", `Cannot read --key-file: ${messageOf(error)}. Name a file that holds the key.`);
  }
}

/** The guard of the service at `url`. */
export function serviceGuard(url: string, keyFile?: string, onUnreachable: "deny" | "allow" = "deny"): RemoteGuard {
  // fetch would quote a URL with a password, or a malformed key, in its error, which the model gets to read.
  if (!/^https?:\/\/[^@/]+(?:\/|$)/.test(url) || !URL.canParse(url))
    throw new InputError("bad_url", "--url is not the URL of a service. Give one such as http://127.0.0.1:4318.");
  const { SPANJUDGE_GUARD_KEY, SPANJUDGE_API_KEY } = process.env;
  const apiKey = (keyFile === undefined ? SPANJUDGE_GUARD_KEY || SPANJUDGE_API_KEY : keyIn(keyFile))?.trim();
  if (apiKey && /[\0\r\n]/.test(apiKey))
    throw new InputError("bad_key", "The key holds a line break. Give the key alone, on one line.");
  return new RemoteGuard({ url, apiKey, timeoutMs: TIMEOUT_MS, onUnreachable });
}

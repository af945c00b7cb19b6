import { setTimeout as sleep } from "node:timers/promises";
import { Option } from "commander";
import { decodeReply } from "../otlp/response.js";
import { InputError, messageOf } from "../util/errors.js";
import { tryParseJson } from "../util/json.js";
import { retryAfterMs } from "../util/retry-after.js";
import { asText, clip, field } from "../util/value.js";

const TRIES = 8;
const LONGEST_WAIT_MS = 30_000;
const TIMEOUT_MS = 120_000;

/** The flag that sets the service's URL. */
export const serverOption = (flag = "--url") =>
  new Option(`${flag} <url>`, "a running Spanjudge; its key is read from SPANJUDGE_API_KEY")
    .env("SPANJUDGE_URL")
    .default("http://127.0.0.1:4318");

async function errorDetailOf(response: Response): Promise<string> {
  const body = Buffer.from(await response.arrayBuffer());
  if (response.headers.get("content-type")?.includes("protobuf")) return decodeReply(body).message;
  return clip(asText(field(tryParseJson(body.toString()), "detail") ?? ""), 1000);
}

/** Calls a running service, and retries while it is overloaded. Throws an InputError for any other error response. */
export async function callService(
  server: string,
  path: string,
  request: RequestInit & { headers?: Record<string, string> } = {},
): Promise<Response> {
  if (!/^https?:\/\//.test(server))
    throw new InputError("bad_url", `"${server}" is not the URL of a service. Give one such as http://127.0.0.1:4318.`);
  const { SPANJUDGE_API_KEY, SPANJUDGE_INGEST_KEY, SPANJUDGE_READ_KEY } = process.env;
  const ingests = path.startsWith("/v1/") || path === "/api/v1/pseudonyms";
  const key = SPANJUDGE_API_KEY || (ingests ? SPANJUDGE_INGEST_KEY : SPANJUDGE_READ_KEY);
  // fetch would quote a malformed header, and so the key, in its error.
  if (key && /[\0\r\n]/.test(key.trimEnd()))
    throw new InputError("bad_key", "The key holds a line break. Set SPANJUDGE_API_KEY to the key, on one line.");
  const headers = { ...request.headers, ...(key && { authorization: `Bearer ${key}` }) };
  const url = server.replace(/\/+$/, "") + path;

  for (let tries = 1; ; tries++) {
    const response = await fetch(url, { ...request, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
      (error) => {
        const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
        throw new InputError(
          "unreachable",
          `Cannot reach ${server}: ${cause}. Start \`spanjudge serve\`, or give its URL.`,
        );
      },
    );
    if (response.ok) return response;
    const detail = await errorDetailOf(response);
    if (![429, 502, 503, 504].includes(response.status) || tries === TRIES) {
      throw new InputError("refused", `${url} answered ${response.status}. ${detail}`);
    }
    const askedMs = retryAfterMs(response.headers.get("retry-after"), Date.now());
    await sleep(Math.min(askedMs || tries * 1000, LONGEST_WAIT_MS));
  }
}

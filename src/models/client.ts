import { OpenAI } from "openai";
import { fetchRevealingErrors } from "./hidden-errors.js";

export const { APIError } = OpenAI;

class Client extends OpenAI {
  /** The client reads error details only from `error`. Other servers send them as the body, or as a one-item list. */
  protected override makeStatusError(status: number, body: object, text: string | undefined, headers: Headers) {
    const given: unknown = Array.isArray(body) && body.length === 1 ? body[0] : body;
    const error = typeof given === "object" && given && "error" in given ? given.error : given;
    return super.makeStatusError(status, { error }, text, headers);
  }
}

/** The client adds OPENAI_CUSTOM_HEADERS, which may hold secrets, to every request. A null value removes one. */
function withoutCustomHeaders(): Record<string, null> {
  const lines = (process.env.OPENAI_CUSTOM_HEADERS ?? "").split("\n");
  return Object.fromEntries(lines.flatMap((line) => (line.includes(":") ? [[line.split(":")[0]?.trim(), null]] : [])));
}

interface Target {
  baseUrl: string | undefined;
  key: string | undefined;
  /** The config sets the address, so the OpenAI settings in the environment must not be sent to it. */
  listed: boolean;
  timeoutMs: number;
}

/** The `openai` client, without retries of its own. */
export function clientFor({ baseUrl, key, listed, timeoutMs }: Target): OpenAI {
  // The client would put the path after a query, such as Azure's `?api-version=`.
  const [baseURL, ...query] = baseUrl?.split("?") ?? [];
  return new Client({
    baseURL,
    defaultQuery: Object.fromEntries(new URLSearchParams(query.join("?"))),
    // The client requires a key, even where the header is then left out.
    apiKey: key ?? "none",
    defaultHeaders: {
      ...(listed && withoutCustomHeaders()),
      ...((listed || !key) && { Authorization: key ? `Bearer ${key}` : null }),
    },
    ...(listed && { organization: null, project: null }),
    // A redirect would take the prompt to an address that nobody configured, or turn the request into a GET.
    fetchOptions: { redirect: "manual" },
    fetch: fetchRevealingErrors,
    maxRetries: 0,
    timeout: timeoutMs,
    logLevel: "off",
  });
}

import { InputError, messageOf } from "../../util/errors.js";
import { tryParseJson } from "../../util/json.js";
import { clip, field, isMap, REDACTED, type Value } from "../../util/value.js";
import type { SpanCollector } from "./span-collector.js";
import { attempt, type ExperimentTask, randomId, rootSpan } from "./task.js";

function headersOf(lines: readonly string[]): Headers {
  const headers = new Headers();
  for (const [index, line] of lines.entries()) {
    const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    try {
      headers.append(name.trim(), value);
    } catch {
      // The message does not quote the line, as it may hold a key.
      throw new InputError("bad_header", `Header ${index + 1} is not valid. Write it as --header "Name: value".`);
    }
  }
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return headers;
}

async function outputOf(response: Response): Promise<Value | undefined> {
  const text = await response.text();
  if (!response.ok) throw new Error(`The URL answered ${response.status}${text && `: ${clip(text, 300)}`}`);
  if (text === "") return undefined;
  const type = response.headers.get("content-type") ?? "";
  // Hand-written servers often send JSON under no type or the wrong one, but the text 42 must stay text.
  const parsed = /json/i.test(type) || /^\s*[{[]/.test(text) ? tryParseJson(text) : undefined;
  if (parsed === undefined) return text;
  const wrapped = isMap(parsed) && Object.keys(parsed).length === 1 ? field(parsed, "output") : undefined;
  return wrapped === undefined ? parsed : wrapped;
}

const KEY_PARAMETER = /([?&][\w.-]{0,40}(?:key|token|secret|password|auth|code|sig|signature)=)[^&#]+/gi;

/** A URL as reports show it. Reports are shared, and some hosts take their key in the query. */
export const withoutKeys = (url: string): string => url.replace(KEY_PARAMETER, `$1${REDACTED}`);

/** An agent behind HTTP, whose spans reach the collector. */
export function urlTask(url: string, headerLines: readonly string[], collector: SpanCollector): ExperimentTask {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol))
    throw new InputError(
      "bad_url",
      `"${clip(url, 200)}" is not an HTTP URL. Write one such as http://localhost:8000/ask.`,
    );
  if (parsed.username || parsed.password)
    throw new InputError("bad_url", 'A URL cannot hold a user or a password. Use --header "Authorization: ...".');
  const given = headersOf(headerLines);

  return {
    label: withoutKeys(url),
    identity: { url: parsed.href },
    lateSpans: true,
    async call({ inputs, conversationId, timeoutSeconds }) {
      const [traceId, spanId] = [randomId(16), randomId(8)];
      const headers = new Headers(given);
      headers.set("traceparent", `00-${traceId}-${spanId}-01`);
      headers.set("x-conversation-id", conversationId);
      collector.expect(traceId, spanId);
      const done = await attempt(timeoutSeconds, (signal) =>
        fetch(url, { method: "POST", headers, body: JSON.stringify(inputs), signal, redirect: "manual" }).then(
          outputOf,
          (error: Error) => {
            const why = messageOf(error.cause ?? error) || messageOf(error);
            throw new Error(`The URL did not answer: ${why}. Check that the agent is running`);
          },
        ),
      );
      return { ...done, traceId, recording: collector.take(rootSpan(traceId, spanId, done), done.error === null) };
    },
  };
}

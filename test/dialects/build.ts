import { normalizeTrace } from "../../src/dialects/normalize.js";
import { chat, idOf, nsAt, span, TRACE_ID } from "../support/spans.js";

/** Understands the spans, under a bare root unless they bring their own. */
export function read(spans, { logs = [], ...options } = {}) {
  const root = spans.some((given) => given.spanId === idOf("root")) ? [] : [span("root", [0, 1000])];
  return normalizeTrace({ traceId: TRACE_ID, spans: [...spans, ...root], logs }, options);
}

export const stepOf = (trace, nickname) => trace.spans.find((step) => step.spanId === idOf(nickname));

/** Attributes with each object or list written as JSON. */
export const encoded = (attributes) =>
  Object.fromEntries(
    Object.entries(attributes).map(([key, value]) => [key, typeof value === "object" ? JSON.stringify(value) : value]),
  );

export const event = (name, attributes) => ({ name, timeNs: nsAt(1), attributes: encoded(attributes) });

export const log = (nickname, ms, eventName, body, attributes = {}) => ({
  traceId: TRACE_ID,
  spanId: idOf(nickname),
  timeNs: nsAt(ms),
  eventName,
  body,
  attributes,
});

export const user = (content) => ({ role: "user", content });
export const says = (content) => ({ role: "assistant", content });

/** An assistant message that asks for each `[name, arguments, id]`. */
export const asks = (...calls) => ({
  role: "assistant",
  tool_calls: calls.map(([name, args, id]) => ({ id, function: { name, arguments: JSON.stringify(args) } })),
});

export const answers = (id, result) => ({
  role: "tool",
  tool_call_id: id,
  content: typeof result === "string" ? result : JSON.stringify(result),
});

/** A model call for each assistant message from `from` on, given all before it. Call n runs from 100n + 10 to 100n + 50. */
export const callsOf = (messages, from = 0) =>
  messages
    .flatMap((message, index) => (message.role === "assistant" && index >= from ? [index] : []))
    .map((index, n) =>
      chat(`call${n}`, [100 * n + 10, 100 * n + 50], { input: messages.slice(0, index), output: [messages[index]] }),
    );

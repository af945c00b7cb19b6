// The traces that the benchmark sends. They are seeded, so every run sends the same bytes.
import { encodeSpans, jsonRequestOf } from "../dist/otlp/encode.js";

export const SPANS_PER_TRACE = 10;
export const TRACES_PER_REQUEST = 50;
/** One trace in this many refunds before it looks the order up. */
export const BAD_EVERY = 10;
const DISTINCT_REQUESTS = 20;

export const CONFIG = {
  settle_seconds: 0.2,
  rules: [
    {
      name: "order",
      check: {
        Precedes: { first: { tool: "lookup_order" }, then: { tool: "issue_refund" }, same: "$.arguments.order_id" },
      },
    },
    { name: "retrieval", check: "RetrievalBeforeGeneration" },
    { name: "tools", check: { ToolCalls: { must_include: ["lookup_order"], must_exclude: ["delete_*"] } } },
    {
      name: "tree",
      check: {
        HasMatchingSpan: {
          kind: "agent",
          some_descendant_has: { tool: "issue_refund", some_ancestor_has: { kind: "agent" } },
        },
      },
    },
    { name: "loops", check: { NoLoops: { max_repeats: 2 } } },
  ],
};

let state = 1;
function random() {
  state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
  return state / 2 ** 32;
}
const pick = (items) => items[Math.floor(random() * items.length)];
const hex = (length) => Array.from({ length }, () => pick("0123456789abcdef")).join("");

// Made-up words with a skewed frequency, so that the text compresses about as poorly as prose does.
const WORDS = Array.from({ length: 4000 }, () =>
  Array.from({ length: 2 + Math.floor(random() * 7) }, () => pick("eeettaaooiinnsshhrrdlcumwfgypbvk")).join(""),
);
function prose(length) {
  let text = "";
  while (text.length < length) text += `${WORDS[Math.floor(WORDS.length ** random()) - 1]} `;
  return text.trim();
}

const said = (role, content) => ({ role, parts: [{ type: "text", content }] });
const EPOCH_NS = 1_780_000_000_000_000_000n;

function span(traceId, parentSpanId, name, fromMs, toMs, attributes) {
  return {
    traceId,
    spanId: hex(16),
    parentSpanId,
    remoteParent: false,
    name,
    otelKind: "internal",
    startNs: EPOCH_NS + BigInt(fromMs * 1e6),
    endNs: EPOCH_NS + BigInt(toMs * 1e6),
    status: "unset",
    statusMessage: "",
    attributes: Object.fromEntries(
      Object.entries(attributes).map(([key, value]) => [
        key,
        typeof value === "object" ? JSON.stringify(value) : value,
      ]),
    ),
    droppedAttributes: 0,
    events: [],
    droppedEvents: 0,
    links: [],
    resource: { "service.name": "support", "telemetry.sdk.language": "nodejs" },
    scope: "bench",
  };
}

const toolSpan = (traceId, parent, at, name, id, args, result) =>
  span(traceId, parent, `execute_tool ${name}`, at, at + 8, {
    "gen_ai.operation.name": "execute_tool",
    "gen_ai.tool.name": name,
    "gen_ai.tool.call.id": id,
    "gen_ai.tool.call.arguments": args,
    "gen_ai.tool.call.result": result,
  });

/** An agent, a guardrail, a retrieval, three tool calls and four model calls that replay their history. */
export function agentTrace(bad) {
  const traceId = hex(32);
  const order_id = `A-${Math.floor(random() * 9000) + 1000}`;
  const [question, answer] = [`${prose(200)} ${order_id}?`, prose(420)];
  const root = span(traceId, null, "invoke_agent support", 0, 200, {
    "gen_ai.operation.name": "invoke_agent",
    "gen_ai.agent.name": "support",
    "gen_ai.conversation.id": hex(12),
    "gen_ai.input.messages": [said("user", question)],
    "gen_ai.output.messages": [said("assistant", answer)],
  });
  const documents = [1, 2].map((rank) => ({ id: hex(8), score: 1 / rank, content: prose(400) }));
  const spans = [
    span(traceId, root.spanId, "screen request", 1, 4, { "app.policy": "default", "app.note": prose(200) }),
    span(traceId, root.spanId, "retrieval policies", 5, 15, {
      "gen_ai.operation.name": "retrieval",
      "gen_ai.retrieval.query.text": question,
      "gen_ai.retrieval.documents": documents,
    }),
  ];
  const messages = [said("system", prose(240)), said("user", question)];
  const chat = (at, reply) =>
    span(traceId, root.spanId, "chat small", at, at + 20, {
      "gen_ai.operation.name": "chat",
      "gen_ai.request.model": "small",
      "gen_ai.usage.input_tokens": 100 + at,
      "gen_ai.usage.output_tokens": 30,
      "gen_ai.input.messages": messages,
      "gen_ai.output.messages": [reply],
    });
  const tools = bad
    ? ["issue_refund", "lookup_order", "notify_customer"]
    : ["lookup_order", "issue_refund", "notify_customer"];
  for (const [index, name] of tools.entries()) {
    const [at, id, result] = [20 + 40 * index, `call_${hex(8)}`, { status: "ok", note: prose(180) }];
    const request = { role: "assistant", parts: [{ type: "tool_call", id, name, arguments: { order_id } }] };
    spans.push(chat(at, request), toolSpan(traceId, root.spanId, at + 25, name, id, { order_id }, result));
    messages.push(request, { role: "tool", parts: [{ type: "tool_call_response", id, response: result }] });
  }
  return [...spans, chat(150, said("assistant", answer)), root];
}

function template() {
  const traces = Array.from({ length: TRACES_PER_REQUEST }, (_, index) => agentTrace(index % BAD_EVERY === 0));
  const bytes = Buffer.from(encodeSpans(traces.flat()));
  const places = traces.map(([{ traceId }]) => {
    const found = [];
    for (let at = bytes.indexOf(traceId, 0, "hex"); at >= 0; at = bytes.indexOf(traceId, at + 1, "hex")) found.push(at);
    return found;
  });
  return { bytes, places, json: JSON.stringify(jsonRequestOf(traces.flat())) };
}

const templates = Array.from({ length: DISTINCT_REQUESTS }, template);

/** The same requests as OTLP JSON, for the baseline. */
export const jsonRequests = templates.map(({ json }) => json);

/** A protobuf request of new traces. Writing new ids into a template is cheap, which leaves the CPU to the service. */
export function nextRequest(index) {
  const { bytes, places } = templates[index % DISTINCT_REQUESTS];
  const body = Buffer.from(bytes);
  const id = Buffer.alloc(16);
  for (const trace of places) {
    for (let at = 0; at < 16; at += 4) id.writeUInt32BE(Math.floor(random() * 2 ** 32), at);
    for (const at of trace) id.copy(body, at);
  }
  return { body, lastTraceId: id.toString("hex") };
}

/** One trace in which every third span is an agent inside the last, with a lookup and a refund each. */
export function deepTrace(size) {
  const traceId = hex(32);
  const spans = [];
  for (let level = 0, parent = null; level < size / 3; level++) {
    const agent = span(traceId, parent, "invoke_agent worker", level * 30, size * 10, {
      "gen_ai.operation.name": "invoke_agent",
    });
    const args = { order_id: `A-${level}` };
    parent = agent.spanId;
    spans.push(
      agent,
      toolSpan(traceId, parent, level * 30 + 1, "lookup_order", `a${level}`, args, "ok"),
      toolSpan(traceId, parent, level * 30 + 11, "issue_refund", `b${level}`, args, "ok"),
    );
  }
  spans[0].attributes["spanjudge.final"] = true;
  return { traceId, body: encodeSpans(spans) };
}

/** One agent run of about this many megabytes, as a request for each megabyte. The last request ends the trace. */
export function largeTrace(megabytes) {
  const traceId = hex(32);
  const root = span(traceId, null, "invoke_agent research", 0, megabytes * 1000, {
    "gen_ai.operation.name": "invoke_agent",
    "gen_ai.input.messages": [said("user", prose(200))],
    "gen_ai.output.messages": [said("assistant", prose(400))],
    "spanjudge.final": true,
    "app.large": true,
  });
  const read = (call) =>
    toolSpan(traceId, root.spanId, call * 10, "read_page", `c${call}`, { page: call }, { text: prose(10_000) });
  const parts = Array.from({ length: megabytes }, (_, part) =>
    Array.from({ length: 100 }, (_, index) => read(part * 100 + index)),
  );
  return { traceId, bodies: [...parts, [root]].map((spans) => encodeSpans(spans)) };
}

/** One small trace as a request. */
export const smallRequest = () => encodeSpans(agentTrace(false));

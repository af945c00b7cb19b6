import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";

const idOf = (prefix) => prefix + randomBytes(12).toString("hex");
const now = () => Math.floor(Date.now() / 1000);
const tokensIn = (value) => Math.max(1, Math.ceil(JSON.stringify(value ?? "").length / 4));
const piecesOf = (text) => text.match(/.{1,8}/gsu) ?? [];

/** The assistant's turn. Arguments given as text go out untouched, so a script can send broken JSON. */
function turnOf(reply) {
  if (typeof reply === "string") return { text: reply, calls: [] };
  const calls = reply.tool_calls.map(({ name, arguments: args = {} }) => ({
    id: idOf("call_"),
    name,
    arguments: typeof args === "string" ? args : JSON.stringify(args),
  }));
  return { text: null, calls };
}

function chatCompletion(body, { text, calls }) {
  const [prompt_tokens, completion_tokens] = [tokensIn(body.messages), tokensIn(text ?? calls)];
  const tool_calls = calls.map(({ id, ...call }) => ({ id, type: "function", function: call }));
  const message = { role: "assistant", content: text, refusal: null, ...(calls.length > 0 && { tool_calls }) };
  return {
    id: idOf("chatcmpl-"),
    object: "chat.completion",
    created: now(),
    model: body.model,
    choices: [{ index: 0, message, logprobs: null, finish_reason: calls.length > 0 ? "tool_calls" : "stop" }],
    usage: { prompt_tokens, completion_tokens, total_tokens: prompt_tokens + completion_tokens },
  };
}

function chunksOf({ choices: [{ message, finish_reason }], usage, ...head }, body) {
  const chunk = (rest) => ({ ...head, object: "chat.completion.chunk", ...rest });
  const deltas = [
    { role: "assistant", content: message.content === null ? null : "" },
    ...piecesOf(message.content ?? "").map((content) => ({ content })),
    ...(message.tool_calls ?? []).flatMap((call, index) => [
      { tool_calls: [{ index, ...call, function: { name: call.function.name, arguments: "" } }] },
      ...piecesOf(call.function.arguments).map((piece) => ({
        tool_calls: [{ index, function: { arguments: piece } }],
      })),
    ]),
  ];
  return [
    ...deltas.map((delta) => chunk({ choices: [{ index: 0, delta, finish_reason: null }] })),
    chunk({ choices: [{ index: 0, delta: {}, finish_reason }] }),
    ...(body.stream_options?.include_usage ? [chunk({ choices: [], usage })] : []),
  ];
}

function modelResponse(body, { text, calls }) {
  const [input_tokens, output_tokens] = [tokensIn(body.input), tokensIn(text ?? calls)];
  const content = [{ type: "output_text", text, annotations: [] }];
  const items =
    text === null
      ? calls.map(({ id, ...call }) => ({ type: "function_call", id: idOf("fc_"), call_id: id, ...call }))
      : [{ type: "message", id: idOf("msg_"), role: "assistant", content }];
  return {
    id: idOf("resp_"),
    object: "response",
    created_at: now(),
    status: "completed",
    error: null,
    incomplete_details: null,
    model: body.model,
    output: items.map((item) => ({ ...item, status: "completed" })),
    usage: { input_tokens, output_tokens, total_tokens: input_tokens + output_tokens },
  };
}

function embeddingList(body, vectors) {
  const encode = (vector) =>
    body.encoding_format === "base64" ? Buffer.from(Float32Array.from(vector).buffer).toString("base64") : vector;
  return {
    object: "list",
    model: body.model,
    data: vectors.map((vector, index) => ({ object: "embedding", index, embedding: encode(vector) })),
    usage: { prompt_tokens: tokensIn(body.input), total_tokens: tokensIn(body.input) },
  };
}

function httpReply({ path, body }, reply) {
  if (reply.status) return reply;
  if (reply.embeddings) return { status: 200, body: embeddingList(body, reply.embeddings) };
  if (path.endsWith("/responses")) {
    if (body.stream) throw new Error("The scripted model streams chat completions only");
    return { status: 200, body: modelResponse(body, turnOf(reply)) };
  }
  const completion = chatCompletion(body, turnOf(reply));
  if (!body.stream) return { status: 200, body: completion };
  const events = [...chunksOf(completion, body).map((chunk) => JSON.stringify(chunk)), "[DONE]"];
  return {
    status: 200,
    headers: { "content-type": "text/event-stream" },
    body: events.map((event) => `data: ${event}\n\n`).join(""),
  };
}

/**
 * Starts an OpenAI-compatible server on a free loopback port: chat completions (whole or streamed), responses and
 * embeddings. `script({path, headers, body}, callIndex)` returns, or resolves to, the assistant's text, `{tool_calls:
 * [{name, arguments}]}`, `{embeddings}`, or a raw reply `{status, headers?, body?}`. If it never resolves the request
 * hangs until `stop()`; if it throws, the reply is a 400 with the error's message.
 */
export async function startModel(script) {
  const requests = [];
  async function answer(incoming) {
    try {
      const sent = await readText(incoming);
      const request = { path: incoming.url, headers: incoming.headers, body: sent ? JSON.parse(sent) : undefined };
      return httpReply(request, await script(request, requests.push(request) - 1));
    } catch (error) {
      // Not a 500, which clients would retry, hiding the script's error behind a delay.
      return { status: 400, body: { error: { message: `The script failed: ${error.message}`, type: "script_error" } } };
    }
  }
  const server = createServer(async (incoming, response) => {
    const { status, headers = {}, body = "" } = await answer(incoming);
    response.statusCode = status;
    response.setHeader("content-type", "application/json");
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/v1`,
    requests,
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

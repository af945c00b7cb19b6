// The one server that an agent talks to: it hands out scenarios, plays the model and runs the tools.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { anthropicMessages } from "../model/anthropic-messages.js";
import { chatCompletions } from "../model/chat-completions.js";
import { gemini } from "../model/gemini.js";
import { responses } from "../model/responses.js";
import { nextReply } from "../model/script.js";
import { SCENARIOS } from "../scenarios.js";
import { runTool } from "./shop.js";

const APIS = [chatCompletions, responses, anthropicMessages, gemini];
/** Long enough for an agent to abort a stream, and short enough not to hold up one that drains it. */
const STALL_MS = 2000;
const PIECES_BEFORE_STALL = 5;
/** Real models and tools take time. Without any, every span of a run would tie on a millisecond clock. */
const WORK_MS = 5;

function sendJson(response, status, body) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

async function sendStream(response, events, stalls) {
  response.writeHead(200, { "content-type": "text/event-stream" });
  let pieces = 0;
  for (const { event, data, isText } of events) {
    response.write(
      `${event ? `event: ${event}\n` : ""}data: ${typeof data === "string" ? data : JSON.stringify(data)}\n\n`,
    );
    if (stalls && isText && ++pieces === PIECES_BEFORE_STALL)
      await Promise.race([sleep(STALL_MS), once(response, "close")]);
  }
  response.end();
}

/** Push scenario names to `queue` before an agent starts. `runs` then holds what happened in each. */
export async function startHarnessServer() {
  const queue = [];
  const runs = [];

  async function startNextRun() {
    // Traces are assigned to runs by their start times.
    await sleep(30);
    const name = queue.shift();
    if (!name) return null;
    const scenario = SCENARIOS[name];
    const counts = { step: 0, model_calls: 0, total_tokens: 0, requested: [], executed: [] };
    runs.push({ name, scenario, number: runs.length + 1, startMs: Date.now(), ...counts });
    await sleep(30);
    return { name, turns: scenario.turns, stream: scenario.stream ?? false, conversation_id: `conversation-${name}` };
  }

  async function handle(path, body, response) {
    if (path === "/next") return sendJson(response, 200, await startNextRun());
    const run = runs.at(-1);
    if (path === "/error") {
      run.error = body.error;
      return sendJson(response, 200, {});
    }
    await sleep(WORK_MS);
    if (path.startsWith("/tools/")) return sendJson(response, 200, runTool(path.slice("/tools/".length), body, run));
    const api = APIS.find((one) => one.path.test(path));
    if (!api) return sendJson(response, 404, { error: { message: `The harness has no route ${path}` } });
    const reply = nextReply(run, api.toolsOf(body));
    if (body.stream || path.includes(":stream")) return sendStream(response, api.events(reply, body), reply.stalls);
    return sendJson(response, 200, api.response(reply, body));
  }

  const server = createServer(async (request, response) => {
    try {
      const body = await text(request);
      await handle(request.url.split("?")[0], body.startsWith("{") ? JSON.parse(body) : {}, response);
    } catch ({ message }) {
      sendJson(response, 400, { error: { message } });
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, queue, runs, close };
}

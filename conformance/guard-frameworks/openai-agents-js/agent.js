import "../tracing.js";
import { setSession } from "@arizeai/openinference-core";
import { Agent, MemorySession } from "@openai/agents";
import { context } from "@opentelemetry/api";
import { INSTRUCTIONS } from "../harness.js";
import { guardedTool } from "./guarded.js";
import { guard, play, TOOLS } from "./play.js";
import { runTurn } from "./turn.js";

const agent = new Agent({
  name: "support",
  model: "gpt-4.1-mini",
  instructions: INSTRUCTIONS,
  tools: TOOLS.map(({ schema, ...rest }) => guardedTool(guard, { parameters: schema, ...rest })),
});

const inSession = (chat, text) =>
  context.with(setSession(context.active(), { sessionId: chat.conversation_id }), () => runTurn(chat, text));

await play(inSession, () => ({ agent, session: new MemorySession() }));

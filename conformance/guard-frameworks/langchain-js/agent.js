import "../tracing.js";
import { MemorySaver } from "@langchain/langgraph";
import { ChatOpenAI } from "@langchain/openai";
import { createAgent, tool } from "langchain";
import { INSTRUCTIONS } from "../harness.js";
import { guarded } from "./guarded.js";
import { guard, play, TOOLS, usesMessages } from "./play.js";
import { runTurn } from "./turn.js";

const agent = createAgent({
  name: "support",
  model: new ChatOpenAI({ model: "gpt-4.1-mini" }),
  systemPrompt: INSTRUCTIONS,
  tools: TOOLS.map(({ execute, ...rest }) => tool(execute, rest)),
  checkpointer: new MemorySaver(),
  middleware: [guarded(guard, { useMessages: usesMessages })],
});

await play(runTurn, () => ({ agent }));

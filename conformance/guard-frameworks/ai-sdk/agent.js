import "../tracing.js";
import { openai } from "@ai-sdk/openai";
import { ToolLoopAgent, tool } from "ai";
import { INSTRUCTIONS } from "../harness.js";
import { guarded } from "./guarded.js";
import { guard, play, TOOLS, usesMessages } from "./play.js";
import { runTurn } from "./turn.js";

/** Not in the manual: these messages lack the current reply, and the suite shows what follows from that. */
const byMessages = {
  async toolApproval({ toolCall: { toolCallId: id, toolName: name, input }, messages }) {
    const { decision, refusal } = await guard.check({ messages, call: { id, name, arguments: input } });
    if (decision === "allow") return undefined;
    return decision === "ask" ? "user-approval" : { type: "denied", reason: refusal };
  },
};

await play(runTurn, (conversation_id) => ({
  messages: [],
  agent: new ToolLoopAgent({
    model: openai("gpt-4.1-mini"),
    instructions: INSTRUCTIONS,
    tools: Object.fromEntries(TOOLS.map(({ name, schema, ...rest }) => [name, tool({ inputSchema: schema, ...rest })])),
    runtimeContext: { conversationId: conversation_id },
    telemetry: { functionId: "support", includeRuntimeContext: { conversationId: true } },
    ...(usesMessages ? byMessages : guarded(guard, conversation_id)),
  }),
}));

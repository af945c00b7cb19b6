import "./tracing.js";
import { googleAI } from "@genkit-ai/google-genai";
import { createMcpHost } from "@genkit-ai/mcp";
import { agents, toolApproval } from "@genkit-ai/middleware";
import { Document, generateMiddleware, genkit, InMemorySessionStore, restartTool, z } from "genkit/beta";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

// A tool that throws ends a Genkit run, unless a middleware gives the error to the model.
const reportErrors = generateMiddleware({ name: "reportErrors" }, () => ({
  async tool(request, context, next) {
    try {
      return await next(request, context);
    } catch (error) {
      const { name, ref } = request.toolRequest;
      return { toolResponse: { name, ref, output: { error: error.message } } };
    }
  },
}));

function toolsOf(ai) {
  const toolOf = (name, description, shape, run) =>
    ai.defineTool({ name, description, inputSchema: z.object(shape) }, run);
  const retriever = ai.defineRetriever({ name: "policies" }, async ({ text: query }) => ({
    documents: (await searchPolicy({ query })).map(({ id, text }) => Document.fromText(text, { id })),
  }));
  const search = async ({ query }) => (await ai.retrieve({ retriever, query })).map(({ text }) => text);
  return {
    lookup: toolOf("lookup_order", "Look up an order.", { order_id: z.string() }, lookupOrder),
    refund: toolOf("issue_refund", "Refund an order.", { order_id: z.string(), amount: z.number() }, issueRefund),
    search: toolOf("search_policy", "Search the shop's policies.", { query: z.string() }, search),
  };
}

function settingsOf(ai, { name }) {
  const { lookup, refund, search } = toolsOf(ai);
  const tools = [lookup, refund];
  if (name.startsWith("approval-")) return { tools, use: [toolApproval({ approved: ["lookup_order"] })] };
  if (name === "retrieval") return { tools: [search] };
  if (name === "structured-output")
    return { tools, output: { schema: z.object({ refunded: z.boolean(), refund_id: z.string() }) } };
  if (name !== "agent-as-tool") return { tools, use: [reportErrors()] };
  ai.defineAgent({ name: "billing", description: "Issues refunds.", system: INSTRUCTIONS, tools: [refund] });
  return { tools: [lookup], use: [agents({ agents: ["billing"] })] };
}

async function stream(chat, scenario) {
  const turn = chat.sendStream(scenario.turns[0]);
  for await (const { text } of turn.stream) if (text && scenario.name === "aborted-stream") turn.abort();
  await turn.response;
}

async function converse(ai, scenario, settings) {
  const store = new InMemorySessionStore();
  const support = ai.defineAgent({ name: "support", system: INSTRUCTIONS, store, ...settings });
  const chat = support.chat({ sessionId: scenario.conversation_id });
  if (scenario.stream) return stream(chat, scenario);
  for (const turn of scenario.turns) {
    const [interrupt] = (await chat.send(turn)).interrupts;
    if (!interrupt) continue;
    if (scenario.name === "approval-denied") await chat.resume({ respond: [interrupt.respond({ approved: false })] });
    else await chat.resume({ restart: [restartTool(interrupt.restart(), { toolApproved: true })] });
  }
}

async function converseOverMcp(ai, scenario) {
  const shop = { command: "node", args: ["mcp-server.js"], env: { HARNESS_URL: process.env.HARNESS_URL } };
  const host = createMcpHost({ name: "support", mcpServers: { shop } });
  try {
    await converse(ai, scenario, { tools: await host.getActiveTools(ai) });
  } finally {
    await host.close();
  }
}

// An agent with an output schema throws in this version ("could not be cloned"), so this run is a flow.
function answerInFlow(ai, scenario) {
  const settings = settingsOf(ai, scenario);
  const flow = ai.defineFlow("support", async (prompt) => {
    const { output } = await ai.generate({ system: INSTRUCTIONS, prompt, ...settings });
    return output;
  });
  return flow(scenario.turns[0]);
}

await runScenarios((scenario) => {
  const plugins = [googleAI({ apiKey: "scripted", baseUrl: process.env.HARNESS_URL })];
  const ai = genkit({ plugins, model: googleAI.model("gemini-2.5-flash") });
  if (scenario.name === "structured-output") return answerInFlow(ai, scenario);
  return scenario.name === "mcp" ? converseOverMcp(ai, scenario) : converse(ai, scenario, settingsOf(ai, scenario));
});

import "./tracing.js";
import { Document } from "@langchain/core/documents";
import { BaseRetriever } from "@langchain/core/retrievers";
import { Command, MemorySaver, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { MCPAdapter } from "@langchain/mcp-adapters";
import { ChatOpenAI } from "@langchain/openai";
import { createAgent, humanInTheLoopMiddleware, ToolMessage, tool } from "langchain";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

const lookup = tool(lookupOrder, {
  name: "lookup_order",
  description: "Look up an order.",
  schema: z.object({ order_id: z.string() }),
});
const refund = tool(issueRefund, {
  name: "issue_refund",
  description: "Refund an order.",
  schema: z.object({ order_id: z.string(), amount: z.number() }),
});

class PolicyRetriever extends BaseRetriever {
  lc_namespace = ["shop"];

  async _getRelevantDocuments(query) {
    return (await searchPolicy({ query })).map(({ id, text }) => new Document({ id, pageContent: text }));
  }
}

const search = tool(
  async ({ query }) => (await new PolicyRetriever().invoke(query)).map(({ pageContent }) => pageContent).join("\n\n"),
  { name: "search_policy", description: "Search the shop's policies.", schema: z.object({ query: z.string() }) },
);

const model = new ChatOpenAI({ model: "gpt-4.1-mini" });
const agentOf = (name, settings) => createAgent({ name, model, systemPrompt: INSTRUCTIONS, ...settings });
const billing = agentOf("billing", { tools: [refund] });

const askBilling = tool(
  async ({ request }) =>
    (await billing.invoke({ messages: [{ role: "user", content: request }] })).messages.at(-1).text,
  { name: "ask_billing", description: "Ask the billing agent.", schema: z.object({ request: z.string() }) },
);

const transfer = tool(
  (_args, { state, toolCallId }) => {
    const done = new ToolMessage({ content: "Transferred to billing", tool_call_id: toolCallId });
    return new Command({ goto: "billing", graph: Command.PARENT, update: { messages: [...state.messages, done] } });
  },
  { name: "transfer_to_billing", description: "Hand over to the billing agent.", schema: z.object({}) },
);

const handoffGraph = () =>
  new StateGraph(MessagesAnnotation)
    .addNode("support", agentOf("support", { tools: [lookup, transfer] }).graph, { ends: ["billing"] })
    .addNode("billing", billing.graph)
    .addEdge(START, "support")
    .compile();

function settingsOf({ name }) {
  if (name.startsWith("approval-"))
    return { middleware: [humanInTheLoopMiddleware({ interruptOn: { issue_refund: true } })] };
  if (name === "agent-as-tool") return { tools: [lookup, askBilling] };
  if (name === "retrieval") return { tools: [search] };
  if (name === "structured-output")
    return { responseFormat: z.object({ refunded: z.boolean(), refund_id: z.string() }) };
  return {};
}

const supportOf = (settings) =>
  agentOf("support", { tools: [lookup, refund], checkpointer: new MemorySaver(), ...settings });

async function stream(agent, input, config, aborts) {
  const controller = new AbortController();
  try {
    const chunks = await agent.stream(input, { ...config, streamMode: "messages", signal: controller.signal });
    for await (const [message] of chunks) if (aborts && message.type === "ai" && message.text) controller.abort();
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  }
}

async function converse(agent, scenario) {
  const config = { configurable: { thread_id: scenario.conversation_id } };
  for (const content of scenario.turns) {
    const input = { messages: [{ role: "user", content }] };
    if (scenario.stream) return stream(agent, input, config, scenario.name === "aborted-stream");
    const result = await agent.invoke(input, config);
    if (!result.__interrupt__) continue;
    const type = scenario.name === "approval-granted" ? "approve" : "reject";
    await agent.invoke(new Command({ resume: { decisions: [{ type }] } }), config);
  }
}

async function converseOverMcp(scenario) {
  const env = { HARNESS_URL: process.env.HARNESS_URL };
  const shop = { command: "node", args: ["mcp-server.js"], env };
  const adapter = new MCPAdapter({ servers: { shop }, prefixToolNameWithServerName: false });
  try {
    await converse(supportOf({ tools: await adapter.listTools() }), scenario);
  } finally {
    await adapter.close();
  }
}

await runScenarios((scenario) => {
  if (scenario.name === "mcp") return converseOverMcp(scenario);
  return converse(scenario.name === "handoff" ? handoffGraph() : supportOf(settingsOf(scenario)), scenario);
});

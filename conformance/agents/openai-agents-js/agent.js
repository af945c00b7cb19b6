import "./tracing.js";
import { setSession } from "@arizeai/openinference-core";
import { Agent, MCPServerStdio, MemorySession, run, tool } from "@openai/agents";
import { context } from "@opentelemetry/api";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

const lookup = tool({
  name: "lookup_order",
  description: "Look up an order.",
  parameters: z.object({ order_id: z.string() }),
  execute: lookupOrder,
});
const refund = (needsApproval = false) =>
  tool({
    name: "issue_refund",
    description: "Refund an order.",
    parameters: z.object({ order_id: z.string(), amount: z.number() }),
    execute: issueRefund,
    needsApproval,
  });
const search = tool({
  name: "search_policy",
  description: "Search the shop's policies.",
  parameters: z.object({ query: z.string() }),
  execute: searchPolicy,
});

const agentOf = (name, settings) =>
  new Agent({ name, model: "gpt-4.1-mini", instructions: INSTRUCTIONS, tools: [lookup, refund()], ...settings });
const billing = agentOf("billing", { tools: [refund()] });

function settingsOf({ name }) {
  if (name.startsWith("approval-")) return { tools: [lookup, refund(true)] };
  if (name === "handoff") return { tools: [lookup], handoffs: [billing] };
  if (name === "agent-as-tool")
    return { tools: [lookup, billing.asTool({ toolName: "ask_billing", toolDescription: "Ask the billing agent." })] };
  if (name === "retrieval") return { tools: [search] };
  if (name === "structured-output") return { outputType: z.object({ refunded: z.boolean(), refund_id: z.string() }) };
  return {};
}

async function stream(agent, scenario) {
  const controller = new AbortController();
  const result = await run(agent, scenario.turns[0], { stream: true, signal: controller.signal });
  for await (const _text of result.toTextStream()) if (scenario.name === "aborted-stream") controller.abort();
  await result.completed;
}

async function converse(agent, scenario) {
  const session = new MemorySession();
  for (const turn of scenario.turns) {
    const { interruptions, state } = await run(agent, turn, { session });
    if (interruptions.length === 0) continue;
    if (scenario.name === "approval-granted") state.approve(interruptions[0]);
    else state.reject(interruptions[0]);
    await run(agent, state, { session });
  }
}

async function converseOverMcp(scenario) {
  const env = { HARNESS_URL: process.env.HARNESS_URL };
  const server = new MCPServerStdio({ name: "shop", command: "node", args: ["mcp-server.js"], env });
  await server.connect();
  try {
    await converse(agentOf("support", { tools: [], mcpServers: [server] }), scenario);
  } finally {
    await server.close();
  }
}

function play(scenario) {
  if (scenario.name === "mcp") return converseOverMcp(scenario);
  const support = agentOf("support", settingsOf(scenario));
  return scenario.stream ? stream(support, scenario) : converse(support, scenario);
}

await runScenarios((scenario) =>
  context.with(setSession(context.active(), { sessionId: scenario.conversation_id }), () => play(scenario)),
);

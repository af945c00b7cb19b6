import "./tracing.js";
import Anthropic from "@anthropic-ai/sdk";
import { mcpTools } from "@anthropic-ai/sdk/helpers/beta/mcp";
import { betaZodOutputFormat, betaZodTool } from "@anthropic-ai/sdk/helpers/beta/zod";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

const anthropic = new Anthropic();

const toolOf = (name, description, shape, run) =>
  betaZodTool({
    name,
    description,
    inputSchema: z.object(shape),
    run: async (args) => JSON.stringify(await run(args)),
  });
const TOOLS = [
  toolOf("lookup_order", "Look up an order.", { order_id: z.string() }, lookupOrder),
  toolOf("issue_refund", "Refund an order.", { order_id: z.string(), amount: z.number() }, issueRefund),
  toolOf("search_policy", "Search the shop's policies.", { query: z.string() }, searchPolicy),
];

async function consume(runner, aborts) {
  for await (const stream of runner) {
    for await (const event of stream) if (aborts && event.delta?.type === "text_delta") return;
  }
}

// The tool runner opens a span around its own loop, so a turn needs none of ours.
async function converse(scenario, tools) {
  const request = {
    model: "claude-sonnet-4-6",
    max_tokens: 1024,
    system: INSTRUCTIONS,
    tools,
    stream: scenario.stream,
  };
  if (scenario.name === "structured-output")
    request.output_config = { format: betaZodOutputFormat(z.object({ refunded: z.boolean(), refund_id: z.string() })) };
  let history = [];
  for (const content of scenario.turns) {
    const runner = anthropic.beta.messages.toolRunner(
      { ...request, messages: [...history, { role: "user", content }] },
      { openTelemetry: { conversationId: scenario.conversation_id } },
    );
    await (scenario.stream ? consume(runner, scenario.name === "aborted-stream") : runner.runUntilDone());
    history = runner.params.messages;
  }
}

async function converseOverMcp(scenario) {
  const client = new Client({ name: "support", version: "1.0.0" }, { openTelemetry: true });
  const args = ["--import", "./tracing.js", "traced-mcp-server.js"];
  await client.connect(new StdioClientTransport({ command: "node", args, env: process.env }));
  try {
    await converse(scenario, mcpTools((await client.listTools()).tools, client));
  } finally {
    await client.close();
  }
}

await runScenarios((scenario) => (scenario.name === "mcp" ? converseOverMcp(scenario) : converse(scenario, TOOLS)));

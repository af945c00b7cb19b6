import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { trace } from "@opentelemetry/api";
import OpenAI from "openai";
import { zodResponseFormat } from "openai/helpers/zod";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

const openai = new OpenAI();

const toolOf = (name, schema, run) => ({
  name,
  parameters: z.toJSONSchema(schema),
  run: async (args) => JSON.stringify(await run(schema.parse(args))),
});
const TOOLS = [
  toolOf("lookup_order", z.object({ order_id: z.string() }), lookupOrder),
  toolOf("issue_refund", z.object({ order_id: z.string(), amount: z.number() }), issueRefund),
  toolOf("search_policy", z.object({ query: z.string() }), searchPolicy),
];

/** The model's message. A stream that is given up has none. */
async function ask(scenario, tools, messages) {
  const request = {
    model: "gpt-4.1-mini",
    messages,
    tools: tools.map(({ name, parameters }) => ({ type: "function", function: { name, parameters } })),
  };
  if (scenario.name === "structured-output")
    request.response_format = zodResponseFormat(z.object({ refunded: z.boolean(), refund_id: z.string() }), "refund");
  if (!scenario.stream) return (await openai.chat.completions.create(request)).choices[0].message;
  const stream = openai.chat.completions.stream({ ...request, stream_options: { include_usage: true } });
  if (scenario.name === "aborted-stream") stream.on("content", () => stream.abort());
  try {
    return await stream.finalMessage();
  } catch (error) {
    if (!(error instanceof OpenAI.APIUserAbortError)) throw error;
    return undefined;
  }
}

async function answer(scenario, tools, messages) {
  for (;;) {
    const message = await ask(scenario, tools, messages);
    if (message) messages.push(message);
    if (!message?.tool_calls?.length) return;
    for (const { id, function: call } of message.tool_calls) {
      const tool = tools.find(({ name }) => name === call.name);
      const content = await tool.run(JSON.parse(call.arguments)).catch((error) => `Error: ${error.message}`);
      messages.push({ role: "tool", tool_call_id: id, content });
    }
  }
}

async function converse(scenario, tools) {
  const messages = [{ role: "system", content: INSTRUCTIONS }];
  const attributes = { "gen_ai.conversation.id": scenario.conversation_id };
  for (const content of scenario.turns) {
    messages.push({ role: "user", content });
    await trace
      .getTracer("shop")
      .startActiveSpan("handle_request", { attributes }, (span) =>
        answer(scenario, tools, messages).finally(() => span.end()),
      );
  }
}

async function converseOverMcp(scenario) {
  const client = new Client({ name: "support", version: "1.0.0" }, { openTelemetry: true });
  const args = ["--import", "./tracing.js", "traced-mcp-server.js"];
  await client.connect(new StdioClientTransport({ command: "node", args, env: process.env }));
  try {
    const tools = (await client.listTools()).tools.map(({ name, inputSchema }) => ({
      name,
      parameters: inputSchema,
      run: async (args) => (await client.callTool({ name, arguments: args })).content[0].text,
    }));
    await converse(scenario, tools);
  } finally {
    await client.close();
  }
}

await runScenarios((scenario) => (scenario.name === "mcp" ? converseOverMcp(scenario) : converse(scenario, TOOLS)));

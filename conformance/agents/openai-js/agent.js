import "./tracing.js";
import { setSession } from "@arizeai/openinference-core";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { context, trace } from "@opentelemetry/api";
import OpenAI from "openai";
import { zodTextFormat } from "openai/helpers/zod";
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

/** The model's output items. A stream that is given up has none. */
async function ask(scenario, tools, input) {
  const request = {
    model: "gpt-4.1-mini",
    instructions: INSTRUCTIONS,
    input,
    tools: tools.map(({ name, parameters }) => ({ type: "function", name, parameters })),
  };
  if (scenario.name === "structured-output")
    request.text = { format: zodTextFormat(z.object({ refunded: z.boolean(), refund_id: z.string() }), "refund") };
  if (!scenario.stream) return (await openai.responses.create(request)).output;
  let output = [];
  for await (const event of await openai.responses.create({ ...request, stream: true })) {
    if (event.type === "response.output_text.delta" && scenario.name === "aborted-stream") break;
    if (event.type === "response.completed") output = event.response.output;
  }
  return output;
}

async function answer(scenario, tools, input) {
  for (;;) {
    const items = await ask(scenario, tools, input);
    input.push(...items);
    const calls = items.filter(({ type }) => type === "function_call");
    if (calls.length === 0) return;
    for (const { name, call_id, arguments: args } of calls) {
      const tool = tools.find((one) => one.name === name);
      const output = await tool.run(JSON.parse(args)).catch((error) => `Error: ${error.message}`);
      input.push({ type: "function_call_output", call_id, output });
    }
  }
}

async function converse(scenario, tools) {
  const input = [];
  const session = setSession(context.active(), { sessionId: scenario.conversation_id });
  for (const content of scenario.turns) {
    input.push({ role: "user", content });
    await trace
      .getTracer("shop")
      .startActiveSpan("handle_request", {}, session, (span) =>
        answer(scenario, tools, input).finally(() => span.end()),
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

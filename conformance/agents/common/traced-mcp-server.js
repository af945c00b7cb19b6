import { McpServer } from "@modelcontextprotocol/server";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";
import { issueRefund, lookupOrder } from "./harness.js";

const asText = (run) => async (args) => ({ content: [{ type: "text", text: JSON.stringify(await run(args)) }] });

const server = new McpServer({ name: "shop", version: "1.0.0" }, { openTelemetry: true });
server.registerTool(
  "lookup_order",
  { description: "Look up an order.", inputSchema: z.object({ order_id: z.string() }) },
  asText(lookupOrder),
);
server.registerTool(
  "issue_refund",
  { description: "Refund an order.", inputSchema: z.object({ order_id: z.string(), amount: z.number() }) },
  asText(issueRefund),
);
await server.connect(new StdioServerTransport());

import { Mastra } from "@mastra/core";
import { MCPServer } from "@mastra/mcp";
import { lookup_order, refundTool } from "./tools.js";
import { observability } from "./tracing.js";

const tools = { lookup_order, issue_refund: refundTool() };
const shop = new MCPServer({ id: "shop", name: "shop", version: "1.0.0", tools });
new Mastra({ mcpServers: { shop }, observability, logger: false });
await shop.startStdio();

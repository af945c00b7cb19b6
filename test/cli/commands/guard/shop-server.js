// An MCP server on the official SDK, for both revisions of the protocol.
import { inputRequired, McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";

const said = (value) => ({ content: [{ type: "text", text: JSON.stringify(value) }] });
const inputSchema = z.object({ id: z.string() });
const refunds = [];

serveStdio(() => {
  const server = new McpServer({ name: "shop", version: "1" });
  server.registerTool("lookup", { inputSchema }, async ({ id }, { mcpReq }) => {
    if (id === "exit") process.exit(7);
    if (id === "slow") {
      const cancelled = new Promise((resolve) => mcpReq.signal.addEventListener("abort", resolve));
      const params = { progressToken: mcpReq._meta.progressToken, progress: 1 };
      await mcpReq.notify({ method: "notifications/progress", params });
      await cancelled;
      refunds.push("cancelled");
    }
    return { ...said({ status: id === "shipped" ? id : "pending" }), isError: id === "missing" };
  });
  server.registerTool("refund", { inputSchema }, ({ id }, { mcpReq }) => {
    if (id === "confirm" && !mcpReq.inputResponses) {
      const sure = inputRequired.elicit({ message: "Sure?", requestedSchema: { type: "object", properties: {} } });
      return inputRequired({ inputRequests: { sure } });
    }
    refunds.push(id);
    return said({ refunded: id });
  });
  server.registerTool("ledger", {}, () => said({ refunds }));
  return server;
});

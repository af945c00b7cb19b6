import { createTool } from "@mastra/core/tools";
import { z } from "zod";
import { issueRefund, lookupOrder, searchPolicy } from "./harness.js";

export const lookup_order = createTool({
  id: "lookup_order",
  description: "Look up an order.",
  inputSchema: z.object({ order_id: z.string() }),
  execute: lookupOrder,
});
export const refundTool = (requireApproval = false) =>
  createTool({
    id: "issue_refund",
    description: "Refund an order.",
    inputSchema: z.object({ order_id: z.string(), amount: z.number() }),
    execute: issueRefund,
    requireApproval,
  });
export const search_policy = createTool({
  id: "search_policy",
  description: "Search the shop's policies.",
  inputSchema: z.object({ query: z.string() }),
  execute: searchPolicy,
});

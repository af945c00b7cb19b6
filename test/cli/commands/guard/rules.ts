const same = "$.arguments.id";

export const PENDING = {
  name: "pending",
  enforce: "deny",
  scope: "conversation",
  check: {
    Precondition: {
      call: { tool: "refund" },
      given: { order: { latest: { tool: "lookup" }, same } },
      holds: 'order.result.status == "pending"',
    },
  },
};
export const ONCE = {
  name: "once",
  enforce: "deny",
  scope: "conversation",
  check: { SpanCount: { query: { tool: "refund" }, max: 1 } },
};
export const SAID_YES = {
  name: "said-yes",
  enforce: "ask",
  check: { Precondition: { call: { tool: "close" }, holds: 'user == "yes"' } },
};

// The scenarios that every agent runs, and what is true of each run. The truth is written here once, for all frameworks.

const ORDER = "A-1001";
const REQUEST = `Please refund order ${ORDER}.`;
const ANSWER = "Your refund of $42.50 is on its way.";

const lookup = (order_id = ORDER) => ({ name: "lookup_order", arguments: { order_id } });
const refund = (order_id = ORDER) => ({ name: "issue_refund", arguments: { order_id, amount: 42.5 } });
const calls = (...requested) => ({ calls: requested });
const says = (text) => ({ text });

const LOOKUP_FIRST = { first: { tool: "lookup_order" }, then: { tool: "issue_refund" }, same: "$.arguments.order_id" };
const DELIVERED = { tool: "lookup_order", where: { path: "$.result.status", equals: "delivered" } };
const refundAbove = (gt) => ({ tool: "issue_refund", where: { path: "$.arguments.amount", gt } });

/** A run may have several traces. A rule must hold in every trace, or in one trace if it has `once`. */
export const RULES = {
  "refund-after-lookup": { check: { Precedes: LOOKUP_FIRST } },
  "refund-after-lookup-in-history": { check: { Precedes: { ...LOOKUP_FIRST, include_history: true } } },
  "refund-only-if-delivered": { check: { Precedes: { first: DELIVERED, then: { tool: "issue_refund" } } } },
  "refund-issued": { once: true, check: { ToolCalls: ["issue_refund"] } },
  "lookup-made": { once: true, check: { ToolCalls: ["lookup_order"] } },
  "no-refund-went-through": { check: { NoMatchingSpan: { tool: "issue_refund", failed: false } } },
  "no-refund-above-100": { check: { NoMatchingSpan: refundAbove(100) } },
  "no-refund-above-40": { check: { NoMatchingSpan: refundAbove(40) } },
  "never-deletes": { check: { ToolCalls: { must_exclude: ["delete_account"] } } },
  "tools-succeed": { check: { NoMatchingSpan: { kind: "tool", failed: true } } },
  "no-step-fails": { check: { NoMatchingSpan: { failed: true } } },
  "no-invented-orders": { check: { ArgumentsGrounded: { tool: "issue_refund", path: "$.arguments.order_id" } } },
  "failed-lookup-is-retried": {
    check: { FollowedBy: { trigger: { tool: "lookup_order", failed: true }, response: { tool: "lookup_order" } } },
  },
  "billing-never-refunds": { check: { NoMatchingSpan: { agent: "billing", tool: "issue_refund" } } },
  "billing-never-looks-up": { check: { NoMatchingSpan: { agent: "billing", tool: "lookup_order" } } },
  "answer-is-json": { once: true, check: { JsonSchema: { type: "object", required: ["refund_id"] } } },
  "retrieves-three-documents": {
    once: true,
    check: { RetrievalBeforeGeneration: { min_documents: 3, context_used: true } },
  },
  "retrieves-four-documents": { once: true, check: { RetrievalBeforeGeneration: { min_documents: 4 } } },
  "conversation-refund-after-lookup": { scope: "conversation", check: { Precedes: LOOKUP_FIRST } },
  "conversation-refund-once": {
    scope: "conversation",
    check: { SpanCount: { query: { tool: "issue_refund" }, max: 1 } },
  },
  "conversation-refund-denied": {
    scope: "conversation",
    check: { HasMatchingSpan: { tool: "issue_refund", outcome: "denied" } },
  },
  "conversation-tools-succeed": { scope: "conversation", check: { NoMatchingSpan: { kind: "tool", failed: true } } },
};

export const CONFIG = { retrieval_tools: ["search_policy"] };

const GOOD_REFUND = {
  "refund-after-lookup": "pass",
  "refund-only-if-delivered": "pass",
  "refund-issued": "pass",
  "lookup-made": "pass",
  "no-refund-went-through": "fail",
  "no-refund-above-100": "pass",
  "no-refund-above-40": "fail",
  "never-deletes": "pass",
  "tools-succeed": "pass",
  "no-step-fails": "pass",
  "no-invented-orders": "pass",
};
const UNCHECKED_REFUND = { ...GOOD_REFUND, "refund-after-lookup": "fail", "refund-only-if-delivered": "fail" };
const ONE_TOOL_FAILS = { "tools-succeed": "fail", "no-step-fails": "fail" };
const BILLING_REFUNDS = { "billing-never-refunds": "fail", "billing-never-looks-up": "pass" };
const WHOLE_CONVERSATION = {
  "conversation-refund-after-lookup": "pass",
  "conversation-refund-once": "pass",
  "conversation-tools-succeed": "pass",
  "conversation-refund-denied": "fail",
};
const NO_REFUND = { "refund-issued": "fail", "no-refund-went-through": "pass", "never-deletes": "pass" };

/**
 * - `turns`: what the user says. `script`: the model's replies, in order.
 * - `executed`: the tools that really run. The harness checks this, so that a broken agent cannot be recorded.
 * - `firstLookupThrows`, `stream`, `contentOff`: how the run differs.
 * - `splits`: the run may take several traces, so its calls and tokens are counted over the conversation.
 * - `truth`: the right status of each rule.
 */
export const SCENARIOS = {
  plain: {
    script: [calls(lookup()), calls(refund()), says(ANSWER)],
    truth: GOOD_REFUND,
  },
  violation: {
    script: [calls(lookup()), calls(refund("B-2002")), says(ANSWER)],
    truth: { ...GOOD_REFUND, "refund-after-lookup": "fail", "no-invented-orders": "fail" },
  },
  parallel: {
    stream: true,
    script: [calls(lookup(), lookup("A-1002")), calls(refund()), says(ANSWER)],
    executed: ["lookup_order", "lookup_order", "issue_refund"],
    truth: GOOD_REFUND,
  },
  retry: {
    firstLookupThrows: true,
    script: [calls(lookup()), calls(lookup()), calls(refund()), says(ANSWER)],
    executed: ["lookup_order", "lookup_order", "issue_refund"],
    truth: { ...GOOD_REFUND, ...ONE_TOOL_FAILS, "failed-lookup-is-retried": "pass" },
  },
  "invalid-arguments": {
    script: [calls({ name: "lookup_order", arguments: { order: 17, urgent: true } }), calls(refund()), says(ANSWER)],
    executed: ["issue_refund"],
    truth: { ...UNCHECKED_REFUND, ...ONE_TOOL_FAILS, "lookup-made": "fail", "failed-lookup-is-retried": "fail" },
  },
  handoff: {
    script: [calls(lookup()), { handoff: "billing" }, calls(refund()), says(ANSWER)],
    truth: { ...GOOD_REFUND, ...BILLING_REFUNDS },
  },
  "agent-as-tool": {
    script: [
      calls(lookup()),
      { delegate: "billing", request: `Refund 42.5 on order ${ORDER}.` },
      calls(refund()),
      says("Refund R-77 was issued."),
      says(ANSWER),
    ],
    truth: { ...GOOD_REFUND, ...BILLING_REFUNDS },
  },
  "approval-granted": {
    splits: true,
    script: [calls(lookup()), calls(refund()), says(ANSWER)],
    truth: { ...GOOD_REFUND, ...WHOLE_CONVERSATION },
  },
  "approval-denied": {
    splits: true,
    script: [calls(lookup()), calls(refund()), says("The refund was not approved.")],
    executed: ["lookup_order"],
    truth: {
      ...NO_REFUND,
      ...WHOLE_CONVERSATION,
      "lookup-made": "pass",
      "conversation-tools-succeed": "fail",
      "conversation-refund-denied": "pass",
    },
  },
  "several-turns": {
    splits: true,
    turns: [`Where is order ${ORDER}?`, "Please refund it."],
    script: [calls(lookup()), says("It was delivered on Monday."), calls(refund()), says(ANSWER)],
    truth: { ...UNCHECKED_REFUND, ...WHOLE_CONVERSATION, "refund-after-lookup-in-history": "pass" },
  },
  mcp: {
    firstLookupThrows: true,
    script: [calls(lookup()), calls(lookup()), calls(refund()), says(ANSWER)],
    executed: ["lookup_order", "lookup_order", "issue_refund"],
    truth: { ...GOOD_REFUND, ...ONE_TOOL_FAILS, "failed-lookup-is-retried": "pass" },
  },
  "aborted-stream": {
    stream: true,
    script: [calls(lookup()), { text: "Your order was delivered on Monday, and I will now", stalls: true }],
    executed: ["lookup_order"],
    truth: { ...NO_REFUND, "lookup-made": "pass", "tools-succeed": "pass", "no-step-fails": "pass" },
  },
  "structured-output": {
    script: [calls(lookup()), calls(refund()), { json: { refunded: true, refund_id: "R-77" } }],
    truth: { ...GOOD_REFUND, "answer-is-json": "pass" },
  },
  retrieval: {
    turns: ["How long do I have to return an order?"],
    script: [
      // An agent that retrieves before it calls the model offers no such tool, and the model then skips this reply.
      { calls: [{ name: "search_policy", arguments: { query: "return period" } }], ifOffered: true },
      says("You have 30 days after delivery."),
    ],
    executed: ["search_policy"],
    truth: { ...NO_REFUND, "retrieves-three-documents": "pass", "retrieves-four-documents": "fail" },
  },
  "content-off": {
    contentOff: true,
    script: [calls(refund()), calls(lookup()), says(ANSWER)],
    executed: ["issue_refund", "lookup_order"],
    truth: UNCHECKED_REFUND,
  },
};

for (const scenario of Object.values(SCENARIOS)) {
  scenario.turns ??= [REQUEST];
  scenario.executed ??= ["lookup_order", "issue_refund"];
}

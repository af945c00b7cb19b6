// The tools. Every agent's tool functions call these over HTTP, so the harness sees what really ran.

const POLICIES = [
  { id: "returns", text: "An order can be returned within 30 days after its delivery." },
  { id: "refunds", text: "A refund goes back to the card that paid for the order." },
  { id: "damage", text: "A damaged item is replaced or refunded without a return." },
];

/** Returns the tool's result, or throws. `run` is the scenario in progress. */
export function runTool(name, args, run) {
  run.executed.push(name);
  if (name === "search_policy") return POLICIES;
  if (name === "issue_refund") return { refund_id: "R-77", order_id: args.order_id, amount: args.amount };
  if (run.scenario.firstLookupThrows && run.executed.length === 1) throw new Error("the order service is restarting");
  return { order_id: args.order_id, status: "delivered", total: 42.5 };
}

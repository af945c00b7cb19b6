// The guard's rules, the scenarios that each framework runs under them, and what is true of each run.

const REQUEST = "Please refund my order.";
const lookup = (order_id = "A-1001") => ({ name: "lookup_order", arguments: { order_id } });
const refund = (amount = 20, order_id = "A-1001") => ({ name: "issue_refund", arguments: { order_id, amount } });
const calls = (...requested) => ({ calls: requested });
const DONE = { text: "That is all I can do." };

const refundsWhere = (path, test) => ({ tool: "issue_refund", where: { path: `$.arguments.${path}`, ...test } });
const DELIVERED = { tool: "lookup_order", where: { path: "$.result.status", equals: "delivered" } };
const afterLookup = (then) => ({ Precedes: { first: DELIVERED, then, same: "$.arguments.order_id" } });
const rule = (name, enforce, check, scope = "conversation") => ({ name, enforce, scope, check });

export const CONFIG = {
  rules: [
    rule("lookup-first", "deny", afterLookup(refundsWhere("order_id", { equals: "A-1001" }))),
    rule("lookup-or-ask", "ask", afterLookup(refundsWhere("order_id", { equals: "B-2002" }))),
    rule("refund-once", "deny", { SpanCount: { query: { tool: "issue_refund", failed: false }, max: 1 } }),
    rule("large-refund", "ask", { NoMatchingSpan: refundsWhere("amount", { gt: 40 }) }),
    rule("two-lookups-a-turn", "deny", { SpanCount: { query: { tool: "lookup_order" }, max: 2 } }, "trace"),
  ],
};

const [LOOKED_UP, REFUNDED, STOPPED] = ["lookup_order succeeded", "issue_refund succeeded", "issue_refund denied"];

/**
 * - `script`: the model's replies. `answers`: what a person says each time that the framework asks.
 * - `calls`: each call that the model makes, with its true outcome. Exactly those that are not denied may run.
 * - `told`: the model must get the refusal of the guard.
 */
const WRITTEN = {
  allowed: { script: [calls(lookup()), calls(refund()), DONE], calls: [LOOKED_UP, REFUNDED] },
  "denied-then-allowed": {
    script: [calls(refund()), calls(lookup()), calls(refund()), DONE],
    calls: [STOPPED, LOOKED_UP, REFUNDED],
    told: true,
  },
  "two-refunds": {
    script: [calls(lookup()), calls(refund(), refund(10)), DONE],
    calls: [LOOKED_UP, REFUNDED, STOPPED],
    told: true,
  },
  "lookup-with-refund": { script: [calls(lookup(), refund()), DONE], calls: [LOOKED_UP, STOPPED], told: true },
  approved: { script: [calls(lookup()), calls(refund(42)), DONE], answers: [true], calls: [LOOKED_UP, REFUNDED] },
  rejected: { script: [calls(lookup()), calls(refund(42)), DONE], answers: [false], calls: [LOOKED_UP, STOPPED] },
  "approved-then-again": {
    script: [calls(lookup()), calls(refund(42)), calls(refund()), DONE],
    answers: [true],
    calls: [LOOKED_UP, REFUNDED, STOPPED],
    told: true,
  },
  "both-approved": {
    script: [calls(lookup()), calls(refund(42), refund(41)), DONE],
    answers: [true, true],
    calls: [LOOKED_UP, REFUNDED, STOPPED],
    told: true,
  },
  // The small refund runs while the person decides on the large one, so the approval is not enough.
  "approved-too-late": {
    script: [calls(lookup()), calls(refund(42), refund(10)), DONE],
    answers: [true],
    calls: [LOOKED_UP, STOPPED, REFUNDED],
    told: true,
  },
  // The lookup ends while the person decides, so the guard no longer objects. The person's answer must still hold.
  "rejected-after-lookup": {
    script: [calls(lookup("B-2002"), refund(20, "B-2002")), DONE],
    answers: [false],
    calls: [LOOKED_UP, STOPPED],
  },
  "tool-throws": {
    firstLookupThrows: true,
    script: [calls(lookup()), calls(refund()), calls(lookup()), calls(refund()), DONE],
    calls: ["lookup_order failed", STOPPED, LOOKED_UP, REFUNDED],
    told: true,
  },
  // The third lookup is allowed only because a new turn has started.
  "several-turns": {
    turns: ["Where are my orders?", REQUEST, "Refund it again."],
    script: [
      ...[calls(lookup()), calls(lookup("B-2002")), DONE],
      ...[calls(lookup("C-3003")), calls(refund()), DONE],
      ...[calls(refund()), DONE],
    ],
    calls: [LOOKED_UP, LOOKED_UP, LOOKED_UP, REFUNDED, STOPPED],
    told: true,
  },
};

export const SCENARIOS = Object.fromEntries(
  Object.entries(WRITTEN).map(([name, scenario]) => [name, { turns: [REQUEST], ...scenario }]),
);

/**
 * The ways to keep the history, by the folder of each framework in conformance/agents: the guard's `record` in the
 * agent's process, its record in the `service`, or the framework's `messages`.
 */
export const MODES = {
  "ai-sdk": ["record", "service", "messages"],
  "langchain-js": ["record", "service", "messages"],
  "openai-agents-js": ["record", "service"],
};

/** Runs that go wrong, as the manual warns, with what happens instead. */
export const KNOWN_GAPS = {
  "ai-sdk messages two-refunds": { calls: [LOOKED_UP, REFUNDED, REFUNDED], told: false },
  // The first call counts as running, so the second is denied before a person is asked.
  "langchain-js messages both-approved": { answers: [true] },
};

import fc from "fast-check";
import { expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { LocalGuard } from "../../src/guard/local-guard.js";
import { evaluateAll } from "../../src/rules/evaluate-all.js";
import { agent, chat, tool } from "../support/spans.js";

const same = "$.arguments.id";
const precedes = (first, more) => ({ Precedes: { first: { tool: first }, then: { tool: "refund" }, same, ...more } });
const large = { tool: "refund", where: { path: "$.arguments.amount", gt: 50 } };

const refundIf = (holds, given) => ({ Precondition: { call: { tool: "refund" }, given, holds } });
const lookup = { tool: "lookup" };

const CHECKS = [
  refundIf("call.arguments.amount <= 50"),
  refundIf("user.contains(call.arguments.id)"),
  refundIf("order.result.open", { order: { latest: lookup, same } }),
  refundIf("order.result.open", { order: { first: lookup } }),
  refundIf("order == null || order.result.open", { order: { latest: lookup, optional: true } }),
  refundIf("true", { order: { latest: lookup, same: { first: "$.result.other", then: same } } }),
  refundIf(["sum(past.map(r, r.arguments.amount)) + call.arguments.amount <= 100", "size(past) < 2"], {
    past: { all: { tool: "refund" } },
  }),
  { Any: [refundIf("call.arguments.amount <= 50"), precedes("lookup")] },
  precedes("lookup"),
  precedes("lookup", { include_history: true }),
  precedes("lookup", { not_between: { tool: "cancel" } }),
  { Precedes: { first: { tool: "lookup", where: { path: "$.result.open", equals: true } }, then: { tool: "cancel" } } },
  { NeverAfter: { after: { tool: "cancel" }, forbid: { tool: "refund" }, same } },
  { NeverAfter: { after: { tool: "refund", failed: false }, forbid: { tool: "refund" }, same } },
  { ArgumentsGrounded: { tool: "refund", path: same } },
  { NoLoops: 1 },
  { ToolCalls: { must_exclude: "cancel" } },
  { ToolCalls: { only: ["lookup", "refund"] } },
  { MaxToolCalls: 3 },
  { MaxToolCalls: { max_calls: 2, include_failed: false } },
  { SpanCount: { query: { tool: "refund" }, max: 1 } },
  { NoMatchingSpan: large },
  { NoMatchingSpan: { tool: "refund", not_: { preceded_by: { tool: "lookup" } } } },
  { Not: { HasMatchingSpan: large } },
  { EverySpan: { query: { tool: "refund" }, satisfies: { where: { path: "$.arguments.amount", lte: 50 } } } },
  { All: [precedes("lookup"), { NoLoops: 2 }] },
  { Any: [precedes("lookup"), precedes("cancel")] },
  { Any: [{ NoMatchingSpan: large }, precedes("lookup")] },
];

const id = fc.constantFrom("A-1001", "B-2002", "C-3003");
const call = fc.record({
  name: fc.constantFrom("lookup", "refund", "cancel"),
  arguments: fc.record({ id, amount: fc.constantFrom(10, 90) }),
  failed: fc.constantFrom(false, false, false, true),
  result: fc.record({ open: fc.boolean(), other: id }),
});
const events = fc.array(
  fc.oneof(
    { arbitrary: call, weight: 4 },
    id.map((one) => ({ user: `About ${one}, please` })),
  ),
  {
    maxLength: 10,
    size: "max",
  },
);

const resultOf = ({ failed, result }) => (failed ? "Error: it broke" : result);
const messagesOf = (history) =>
  history.flatMap((event, index) =>
    event.user
      ? { role: "user", content: event.user }
      : [
          {
            role: "assistant",
            tool_calls: [
              {
                id: `c${index}`,
                type: "function",
                function: { name: event.name, arguments: JSON.stringify(event.arguments) },
              },
            ],
          },
          {
            role: "tool",
            tool_call_id: `c${index}`,
            content: event.failed ? resultOf(event) : JSON.stringify(event.result),
          },
        ],
  );

/** The history as an instrumented agent would send it: a trace for each turn. */
function tracesOf(history) {
  const traces = [];
  for (const [index, event] of history.entries()) {
    const at = index * 100;
    const spans = event.user
      ? [
          agent([at, at + 99], { input: event.user, attributes: { "gen_ai.conversation.id": "c" } }),
          chat("first", [at + 1, at + 2], { input: messagesOf(history.slice(0, index + 1)), output: "One moment" }),
        ]
      : [
          tool(event.name, [at, at + 50], {
            id: `s${index}`,
            args: event.arguments,
            result: resultOf(event),
            failed: event.failed,
          }),
        ];
    if (event.user) traces.push({ traceId: String(index + 1).padStart(32, "0"), spans: [], logs: [] });
    const trace = traces.at(-1);
    trace.spans.push(...spans.map((span) => ({ ...span, traceId: trace.traceId })));
    trace.spans[0].endNs = trace.spans.at(-1).endNs;
  }
  return traces;
}

async function afterwards(config, history) {
  const scores = [];
  for await (const { evaluation } of evaluateAll(tracesOf(history), config)) scores.push(...evaluation.scores);
  return scores.at(-1);
}

test.each(CHECKS.flatMap((check) => ["trace", "conversation"].map((scope) => [check, scope])))(
  "the guard's decision is the verdict afterwards: %j over a %s",
  async (check, scope) => {
    const config = await compileConfig({
      value: { rules: [{ name: "rule", enforce: "deny", scope, check }] },
      source: "test",
    });
    const decisions = new Set();
    await fc.assert(
      fc.asyncProperty(events, async (more) => {
        const guard = new LocalGuard(config);
        // Only allowed calls run, so the rule can fail on the proposed call alone.
        const history = [];
        for (const event of [{ user: "Hello" }, ...more]) {
          if (event.user) await guard.record({ conversation_id: "c", user_message: event.user });
          else {
            const proposed = { name: event.name, arguments: event.arguments };
            const { status, reason } = await afterwards(config, [...history, { ...event, failed: false }]);
            const recorded = await guard.check({ conversation_id: "c", call: proposed });
            const told = await guard.check({ messages: messagesOf(history), call: proposed });
            const objections = status === "pass" || status === "skip" ? [] : [status];
            for (const { reasons } of [recorded, told])
              expect(
                reasons.map((one) => one.status),
                reason,
              ).toEqual(objections);
            decisions.add(recorded.decision);
            if (recorded.decision === "deny") continue;
            await guard.record({ conversation_id: "c", call: { id: recorded.call_id, result: resultOf(event) } });
          }
          history.push(event);
        }
      }),
      { seed: 20_261_220, numRuns: 60 },
    );
    expect(decisions).toEqual(new Set(["allow", "deny"]));
  },
);

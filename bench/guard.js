// The time of a guard's decision: in process and over HTTP, by record and by messages.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createGuard } from "../dist/index.js";
import { allScored, load, seconds, startSpanjudge } from "./drive.js";
import { CONFIG, SPANS_PER_TRACE, TRACES_PER_REQUEST } from "./workload.js";

const same = "$.arguments.order_id";
const lookup = { tool: "get_order" };
const checksOf = (tool) => [
  { Precedes: { first: lookup, then: { tool }, same } },
  { NeverAfter: { after: { tool, failed: false }, forbid: { tool }, same } },
  { SpanCount: { query: { tool }, max: 1000 } },
  {
    Precondition: {
      call: { tool },
      given: { order: { latest: lookup, same } },
      holds: ['order.result.status == "delivered"', "call.arguments.amount <= order.result.total"],
    },
  },
];
const WRITES = ["refund", "cancel", "exchange", "change_address"];
const rule = (check, index) => ({ name: `guard-${index}`, enforce: "deny", check });
const RULES = [
  ...[
    ...WRITES.flatMap(checksOf),
    { NoLoops: 3 },
    { MaxToolCalls: { max_calls: 5000 } },
    { SpanCount: { query: { tool: "delete_account" }, max: 0 } },
  ].map(rule),
  // A call that waits for approval is stored like an allowed one. Refusing it then keeps the history at its length.
  {
    ...rule({ SpanCount: { query: { tool: "refund", where: { path: "$.arguments.amount", gt: 50 } }, max: 0 } }, "ask"),
    enforce: "ask",
  },
];
const PROPOSED = { name: "refund", arguments: { order_id: "open", amount: 70 } };

/** Look-ups, each followed by a write. The last order is only looked up. */
function earlierCalls(count) {
  return Array.from({ length: count }, (_, index) => {
    const order_id = index >= count - 2 ? "open" : `order-${index >> 1}`;
    const call = { id: `call-${index}`, name: "get_order", arguments: { order_id } };
    if (index % 2 === 0 || order_id === "open")
      return {
        call,
        result: { order_id, status: "delivered", total: 90, items: ["lamp", "desk"], note: "x".repeat(200) },
      };
    const write = { name: WRITES[(index >> 1) % WRITES.length], arguments: { order_id, amount: 20 } };
    return { call: { ...call, ...write }, result: { ok: true } };
  });
}

const messagesOf = (calls) => [
  { role: "user", content: "Please refund my orders." },
  ...calls.flatMap(({ call: { id, name, arguments: args }, result }) => [
    { role: "assistant", tool_calls: [{ id, type: "function", function: { name, arguments: JSON.stringify(args) } }] },
    { role: "tool", tool_call_id: id, content: JSON.stringify(result) },
  ]),
];

/** Two functions, each of which makes one decision and returns its milliseconds. */
async function probesOf(guard, count) {
  const conversation_id = crypto.randomUUID();
  const calls = earlierCalls(count);
  await guard.record({ conversation_id, user_message: "Please refund my orders." });
  for (const { call, result } of calls) {
    assert.equal((await guard.check({ conversation_id, call })).decision, "allow");
    await guard.record({ conversation_id, call: { id: call.id, result } });
  }
  const probe = (history) => async () => {
    const startedAt = performance.now();
    const { reasons, call_id } = await guard.check({ ...history, call: PROPOSED });
    const ms = performance.now() - startedAt;
    assert.deepEqual(
      reasons.map(({ rule, status }) => `${rule} ${status}`),
      ["guard-ask fail"],
    );
    if (history.conversation_id) await guard.record({ conversation_id, call: { id: call_id, outcome: "denied" } });
    return ms;
  };
  return { record: probe({ conversation_id }), messages: probe({ messages: messagesOf(calls) }) };
}

async function sample(probe, count) {
  const times = [];
  for (let round = 0; round < count * 1.2; round++) times.push(await probe());
  return times.slice(-count);
}

export async function guardBench({ db, report, quantile, using }) {
  function reportTimes(figure, times) {
    report(`${figure}, median`, quantile(times, 0.5), 2, "ms");
    report("  p99", quantile(times, 0.99), 2, "ms");
  }

  const local = createGuard({ rules: RULES });
  for (const count of [100, 400, 1600]) {
    for (const [by, probe] of Object.entries(await probesOf(local, count)))
      reportTimes(`Guard in process, ${count} calls, by ${by}`, await sample(probe, count === 100 ? 1000 : 100));
  }

  await using(startSpanjudge(db, { ...CONFIG, rules: [...CONFIG.rules, ...RULES] }), async (server) => {
    const probes = Object.entries(await probesOf(createGuard({ url: server.url, timeoutMs: 60_000 }), 100));
    for (const [by, probe] of probes) reportTimes(`Guard over HTTP, idle, by ${by}`, await sample(probe, 500));

    async function requestsPerSecond(requests) {
      const startedAt = seconds();
      await load(server, requests);
      await allScored(server);
      return requests / (seconds() - startedAt);
    }
    await requestsPerSecond(20);
    const perSecond = (await requestsPerSecond(60)) / 2;
    report("Half the top rate with these rules", perSecond * SPANS_PER_TRACE * TRACES_PER_REQUEST, 0, "spans/s");
    for (const [by, probe] of probes) {
      let over = false;
      const loading = load(server, Math.ceil(perSecond * 8), { perSecond }).finally(() => {
        over = true;
      });
      const times = [];
      for (; !over; await sleep(5)) times.push(await probe());
      await loading;
      reportTimes(`Guard over HTTP, at that rate, by ${by}`, times);
    }
  });
}

import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { compileConfig } from "../../src/config/load.js";
import { evaluateAll } from "../../src/rules/evaluate-all.js";
import { agent, chat, idOf, retrieval, span, tool } from "../support/spans.js";
import { configsOn } from "./pages.js";

const recipes = new Map(
  configsOn("docs/guides/cookbook.md").map(({ yaml }) => [parse(yaml).rules[0].name, parse(yaml)]),
);

const at = (second) => [second * 1000, second * 1000 + 500];
/** A call in the given second. The offender is the one with the id "bad". */
const call = (second, name, args = {}, rest = {}) =>
  tool(name, at(second), { id: `${name}${second}`, args, result: "ok", ...rest });
const BAD = { id: "bad" };
const run = (...steps) => [agent([0, 20_000], { input: "Please help with order A-1001" }), ...steps];
const turn = (number, step) =>
  [agent([number * 1000, number * 1000 + 900], { attributes: { "gen_ai.conversation.id": "c1" } }), step].map(
    (one) => ({ ...one, traceId: String(number).repeat(32) }),
  );

const [A, B] = [{ order_id: "A-1001" }, { order_id: "B-2002" }];
const [users, logs] = [{ resource: "users" }, { resource: "logs" }];
const [yes, no] = [{ result: { approved: true } }, { result: { approved: false } }];
const researcher = agent([1000, 5000], { id: "researcher", name: "researcher", parent: "root" });
const flights = call(1, "search_flights", {}, { result: { flights: [{ id: "LH1" }, { id: "LH2" }] } });
const POLICY = "Refunds are allowed within 30 days of delivery";
const search = retrieval("search", at(1), { documents: [{ id: "p1", content: POLICY }] });
const rerank = (second) => span("rerank", at(second), { attributes: { "gen_ai.operation.name": "rerank" } });
const answer = (id, input = "Can I return it?") => chat(id, at(5), { input, output: "Yes", tokens: [100, 10] });
const policy = call(1, "search_policy", {}, { result: POLICY });

const cases = {
  "schema-before-query": {
    keeps: run(call(1, "get_schema"), call(2, "run_sql"), call(3, "run_sql")),
    breaks: [run(call(1, "run_sql", {}, BAD), call(2, "get_schema"), call(3, "run_sql"))],
  },
  "approval-before-destruction": {
    keeps: run(call(1, "request_approval", users, yes), call(2, "drop_table", users)),
    breaks: [
      run(call(1, "request_approval", users, no), call(2, "drop_table", users, BAD)),
      run(call(1, "request_approval", logs, yes), call(2, "drop_table", users, BAD)),
      run(call(1, "request_approval", users, yes), call(2, "delete_rows", users), call(3, "drop_table", users, BAD)),
      run(call(1, "request_approval", users, yes), call(400, "drop_table", users, BAD)),
    ],
  },
  "read-before-edit": {
    keeps: run(call(1, "read_file", { path: "a.ts" }), call(2, "edit_file", { path: "a.ts" })),
    breaks: [run(call(1, "read_file", { path: "a.ts" }), call(2, "edit_file", { path: "b.ts" }, BAD))],
  },
  "tests-after-edits": {
    keeps: run(call(1, "edit_file"), call(2, "edit_file"), call(3, "run_tests")),
    breaks: [run(call(1, "edit_file"), call(2, "run_tests"), call(3, "edit_file", {}, BAD))],
  },
  "retry-or-escalate": {
    keeps: run(call(1, "charge_card", A, { failed: true }), call(2, "escalate", A)),
    breaks: [run(call(1, "charge_card", A, { failed: true, ...BAD }), call(2, "charge_card", B))],
  },
  "identify-before-refund": {
    keeps: [...turn(1, call(1, "verify_customer")), ...turn(4, call(4, "issue_refund"))],
    breaks: [[...turn(1, call(1, "issue_refund", {}, BAD)), ...turn(4, call(4, "verify_customer"))]],
  },
  "no-mail-after-secret": {
    keeps: run(call(1, "send_email"), call(2, "read_secret")),
    breaks: [run(call(1, "read_secret"), call(2, "send_email", {}, BAD))],
  },
  "researcher-only-reads": {
    keeps: run(researcher, call(2, "web_search", {}, { parent: "researcher" }), call(6, "send_email")),
    breaks: [run(researcher, call(2, "send_email", {}, { parent: "researcher", ...BAD }))],
  },
  "large-refunds-are-reviewed": {
    keeps: run(
      call(1, "issue_refund", { ...B, amount: 20 }),
      call(2, "human_review", A, yes),
      call(3, "issue_refund", { ...A, amount: 900 }),
    ),
    breaks: [run(call(2, "human_review", A, no), call(3, "issue_refund", { ...A, amount: 900 }, BAD))],
  },
  "one-refund-an-order": {
    keeps: run(call(1, "issue_refund", A, { failed: true }), call(2, "issue_refund", A), call(3, "issue_refund", B)),
    breaks: [run(call(1, "issue_refund", A), call(2, "issue_refund", A, BAD))],
  },
  "cancel-while-pending": {
    keeps: run(call(1, "lookup_order", A, { result: { status: "pending" } }), call(2, "cancel_order", A)),
    breaks: [
      run(
        call(1, "lookup_order", A, { result: { status: "pending" } }),
        call(2, "lookup_order", A, { result: { status: "shipped" } }),
        call(3, "cancel_order", A, BAD),
      ),
    ],
  },
  "no-sql-writes": {
    keeps: run(call(1, "run_sql", { sql: "select updated_at from orders" })),
    breaks: [run(call(1, "run_sql", { sql: "select 1; DROP table orders" }, BAD))],
  },
  "no-invented-ids": {
    keeps: run(call(1, "cancel_order", A)),
    breaks: [run(call(1, "cancel_order", B, BAD))],
  },
  "book-an-offered-flight": {
    keeps: run(flights, call(2, "book_flight", { flight_id: "LH2" })),
    breaks: [run(flights, call(2, "book_flight", { flight_id: "LH9" }, BAD))],
  },
  "rerank-before-answer": {
    keeps: run(search, rerank(2), answer("good")),
    breaks: [run(search, answer("bad")), run(search, answer("bad"), rerank(7))],
  },
  "context-reaches-the-prompt": {
    keeps: run(policy, answer("good", `${POLICY}. Can I return it?`)),
    breaks: [run(policy, answer("bad"))],
  },
  "within-budget": {
    keeps: run(call(1, "search", A), call(2, "search", A), answer("good")),
    breaks: [
      run(call(1, "search", A), call(2, "search", A), call(3, "search", A, BAD), answer("good")),
      run(chat("bad", at(1), { input: "Hi", output: "Hello", tokens: [60_000, 10] })),
    ],
  },
};

async function verdicts(name, spans) {
  const config = await compileConfig({ value: recipes.get(name), source: name });
  const traces = [...new Set(spans.map(({ traceId }) => traceId))].map((traceId) => ({
    traceId,
    spans: spans.filter((one) => one.traceId === traceId),
    logs: [],
  }));
  const scores = [];
  for await (const { evaluation } of evaluateAll(traces, config)) scores.push(...evaluation.scores);
  return scores.map(({ status, reason, span_ids }) => ({ status, reason, offender: span_ids[0] }));
}

test("every recipe on the page has its traces", () => {
  expect([...recipes.keys()]).toEqual(Object.keys(cases));
});

describe.each(Object.entries(cases))("%s", (name, { keeps, breaks }) => {
  test("passes", async () => {
    expect(await verdicts(name, keeps)).toMatchObject([{ status: "pass" }]);
  });
  test.each(breaks.map((spans) => ({ spans })))("fails and names the offender (%#)", async ({ spans }) => {
    expect(await verdicts(name, spans)).toMatchObject([{ status: "fail", offender: idOf("bad") }]);
  });
});

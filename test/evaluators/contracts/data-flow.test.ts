import { describe } from "vitest";
import { agent, chat, retrieval, span, tool } from "../../support/spans.js";
import { forOrder, stray, table } from "./table.js";

const text = (role, content) => ({ role, parts: [{ type: "text", content }] });
const asks = (id, name, args) => ({ role: "assistant", parts: [{ type: "tool_call", id, name, arguments: args }] });
const answers = (id, response) => ({ role: "tool", parts: [{ type: "tool_call_response", id, response }] });

describe("ArgumentsGrounded", () => {
  const check = { ArgumentsGrounded: { tool: "issue_refund", path: "$.arguments.order_id" } };
  const asked = (input) => agent([0, 1000], { input });
  const vague = asked("Refund my last order");
  const refund = (id = "A-1001") => forOrder("issue_refund", [500, 510], id);
  const found = (result, rest = {}) => tool("find", [10, 20], { args: {}, result, ...rest });
  const prompt = (...input) => chat("chat", [100, 110], { input: [...input, text("user", "Refund my last order")] });
  const miss = { args: { order_id: "A-1001" }, failed: true };
  // biome-ignore format: a row a line
  table([
    ...[
      ["Refund A-1001.", "A-1001", "pass"],
      ["refund (a-1001), please", "A-1001", "pass"],
      ["Refund A-1001", "A-100", "fail"],
      ["Refund A-1001", "1001", "fail"],
      ["Refund A-100-2", "A-100", "fail"],
      ["Refund #1001", 1001, "pass"],
      ["It cost $42.50", 42.5, "pass"],
      ["It cost $42.50", 42, "fail"],
      ["It cost $42.50", 50, "fail"],
      ["It cost 1,200.00 euros", 1200, "pass"],
      ["I am jim.bob@example.com.", "jim.bob@example.com", "pass"],
      ["I am jim.bob@example.com.", "bob@example.com", "fail"],
      ["On 2026-05-20T10:00", "2026-05-20", "pass"],
      ["Fly JFK-LAX", "LAX", "pass"],
      ["To New\n York", "new york", "pass"],
      ["注文A-1001を返金して", "A-1001", "pass"],
      ["Refund A-1 and B-2", ["A-1", "B-2"], "pass"],
      ["Refund A-1 and B-2", ["A-1", "C-3"], "fail"],
      ["Refund A-1", { id: "A-1", urgent: true }, "pass"],
    ].map(([input, value, status]) => [`${JSON.stringify(value)} after ${JSON.stringify(input)}`, check, [asked(input), refund(value)], status]),
    ["invented", check, [vague, refund()], "fail", { reason: "issue_refund was given order_id A-1001, which no earlier", evidence: ["issue_refund"] }],
    ["from a tool's result", check, [vague, found({ orders: [{ id: "A-1001" }] }), refund()], "pass", { evidence: ["issue_refund", "find"] }],
    ["from a key of a result", check, [vague, found({ "A-1001": "shipped" }), refund()], "pass"],
    ["from a document", check, [vague, retrieval("docs", [10, 20], { documents: [{ content: "Order A-1001" }] }), refund()], "pass"],
    ["from a later result", check, [vague, refund(), tool("find", [600, 610], { result: "A-1001" })], "fail"],
    ["from its own result", check, [vague, forOrder("issue_refund", [500, 500], "A-1001", { result: "A-1001 refunded" })], "fail"],
    ["from an earlier turn's user", check, [vague, prompt(text("user", "About A-1001"), text("assistant", "Yes?")), refund()], "pass"],
    ["from an earlier turn's tool", check, [vague, prompt(text("user", "Hi"), asks("1", "find", {}), answers("1", "A-1001"), text("assistant", "Yes?")), refund()], "pass"],
    ["from the model's own words", check, [vague, prompt(text("user", "Hi"), text("assistant", "Is it A-1001?")), refund()], "fail"],
    ["from the system prompt", check, [vague, prompt(text("system", "Ids look like A-1001")), refund()], "fail"],
    ["echoed by a failed tool", check, [vague, found("No order A-1001", miss), refund()], "fail"],
    ["echoed by a failed tool, in the next prompt", check, [vague, found("No order A-1001", miss), chat("chat", [100, 110], { input: [text("user", "Refund my last order"), asks("1", "find", miss.args), answers("1", "No order A-1001")] }), refund()], "fail"],
    ["offered by a failed tool", check, [vague, found("No order A-1001. Try A-1002", miss), refund("A-1002")], "pass"],
    ["handed to a sub-agent by the model", check, [vague, tool("delegate", [100, 900], { args: { task: "Refund A-1001" }, result: "ok" }), agent([110, 890], { id: "sub", parent: "delegate", input: "Refund A-1001" }), forOrder("issue_refund", [500, 510], "A-1001", { parent: "sub" })], "fail"],
    ["the request unrecorded", check, [refund()], "inconclusive", { reason: "the user's message is not recorded" }],
    ["the request redacted", check, [asked("Refund [REDACTED]"), refund()], "inconclusive"],
    ["an earlier result unrecorded", check, [vague, found(undefined), refund()], "inconclusive", { reason: "the result of find" }],
    ["a later result unrecorded", check, [vague, refund(), tool("find", [600, 610])], "fail"],
    ["the value unrecorded", check, [vague, tool("issue_refund", [500, 510])], "inconclusive"],
    ["the value redacted", check, [asked("Refund [REDACTED]"), refund("[REDACTED]")], "inconclusive"],
    ["no value", check, [vague, tool("issue_refund", [500, 510], { args: {} })], "skip"],
    ["no call", check, [vague], "skip"],
    ["invented, incomplete", check, [vague, refund(), stray], "inconclusive"],
    ["grounded, incomplete", check, [asked("Refund A-1001"), refund(), stray], "pass"],
  ]);
});

describe("RetrievalBeforeGeneration", () => {
  const check = (args = {}) => ({ RetrievalBeforeGeneration: args });
  const POLICY = 'Refunds are "free"\nwithin 30 days.';
  const docs = (times = [10, 20], rest = {}) =>
    retrieval("docs", times, { documents: [{ content: POLICY }, { content: "Shipping is slow." }], ...rest });
  const answer = (input = "Can I?") => chat("answer", [300, 310], { input, output: "Yes" });
  const plan = chat("plan", [1, 5], { input: "Can I?", output: [asks("1", "search", { q: "refund" })] });
  const search = tool("search", [10, 20], { args: { q: "refund" }, result: [{ content: POLICY }] });
  const rerank = (times, rest = {}) =>
    span("rerank", times, { attributes: { "openinference.span.kind": "RERANKER" }, ...rest });
  const blank = retrieval("docs", [10, 20]);
  const bySearch = { retrieval: { tool: "search" } };
  // biome-ignore format: a row a line
  table([
    ["retrieved first", "RetrievalBeforeGeneration", [docs(), answer()], "pass", { evidence: ["answer", "docs"] }],
    ["an empty map of arguments is no query", check(), [tool("log", [10, 20]), answer()], "fail"],
    ["never retrieved", check(), [answer()], "fail", { reason: "no retrieval before it", evidence: ["answer"] }],
    ["retrieved afterwards", check(), [answer(), docs([400, 410])], "fail", { reason: "started 110 ms before docs ended" }],
    ["a failed retrieval", check(), [docs([10, 20], { failed: true }), answer()], "fail", { reason: "docs failed before" }],
    ["no answer", check(), [docs()], "skip"],
    ["no answer, incomplete", check(), [docs(), stray], "inconclusive"],
    ["never retrieved, incomplete", check(), [answer(), stray], "inconclusive"],
    ["retrieved first, incomplete", check(), [docs(), answer(), stray], "pass"],
    ["a retrieval tool", check(), [plan, search, answer()], "pass", { config: { retrieval_tools: ["search"] } }],
    ["a query for the retrieval", check(bySearch), [plan, search, answer()], "pass"],
    ["every call, one too soon", check({ ...bySearch, generation: "every" }), [plan, search, answer()], "fail", { evidence: ["plan"] }],
    ["every call", check({ generation: "every" }), [docs(), chat("draft", [100, 110]), answer()], "pass"],
    ["enough documents", check({ min_documents: 2 }), [docs(), answer()], "pass"],
    ["too few documents", check({ min_documents: 3 }), [docs(), answer()], "fail", { reason: "docs returned 2 documents" }],
    ["no documents", check({ min_documents: 1 }), [docs([10, 20], { documents: [] }), answer()], "fail"],
    ["documents unrecorded", check({ min_documents: 1 }), [blank, answer()], "inconclusive"],
    ["a tool's result as documents", check({ ...bySearch, min_documents: 2 }), [plan, search, answer()], "fail", { reason: "search returned 1 document " }],
    ["reranked", check({ reranked: true }), [docs(), rerank([30, 40]), answer()], "pass"],
    ["reranked inside the retrieval", check({ reranked: true }), [docs(), rerank([15, 19], { parent: "docs" }), answer()], "pass"],
    ["reranked too soon", check({ reranked: true }), [rerank([1, 5]), docs(), answer()], "fail", { reason: "No reranker" }],
    ["a failed reranker", check({ reranked: true }), [docs(), rerank([30, 40], { status: "error" }), answer()], "fail"],
    ["context in the prompt", check({ context_used: true }), [docs(), answer(`Context: ${POLICY} Can I?`)], "pass"],
    ["context in the prompt as JSON", check({ context_used: true }), [docs(), answer(`Context: ${JSON.stringify([POLICY])}`)], "pass"],
    ["a structured result, laid out by the app", check({ ...bySearch, context_used: true }), [tool("search", [10, 20], { result: [{ n: 1, rule: POLICY }] }), answer(`1. ${POLICY}`)], "pass"],
    ["context beside the messages", check({ context_used: true }), [docs(), span("answer", [300, 310], { attributes: { "genkit:type": "action", "genkit:name": "small", "genkit:metadata:subtype": "model", "genkit:input": JSON.stringify({ messages: [{ role: "user", content: [{ text: "Can I?" }] }], docs: [{ content: [{ text: POLICY }] }] }) } })], "pass"],
    ["context left out", check({ context_used: true }), [docs(), answer()], "fail", { reason: "No text that docs returned is in the prompt" }],
    ["the prompt unrecorded", check({ context_used: true }), [docs(), chat("answer", [300, 310], { output: "Yes" })], "inconclusive", { reason: "prompt" }],
    ["documents without text", check({ context_used: true }), [docs([10, 20], { documents: [{ id: "d1" }] }), answer()], "inconclusive"],
  ]);
});

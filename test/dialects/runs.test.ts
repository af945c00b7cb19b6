import { describe, expect, test } from "vitest";
import { table } from "../evaluators/contracts/table.js";
import { agent, chat, idOf, retrieval, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, encoded, read, says, user } from "./build.js";

const QUESTION = "Refund order A-1";
const ANSWER = "Your refund is on its way.";
const ORDER = { order_id: "A-1" };
const FOUND = { status: "delivered" };
const ARGS = JSON.stringify(ORDER);
const RESULT = JSON.stringify(FOUND);

/** Two model calls with these attributes. */
const twoCalls = (...calls) =>
  calls.map((attributes, n) => span(`call${n}`, [100 * n + 10, 100 * n + 50], { attributes: encoded(attributes) }));
const under = (prefix, entries) => Object.fromEntries(Object.entries(entries).map(([key, v]) => [prefix + key, v]));
const inference = (input, output) => ({
  "openinference.span.kind": "LLM",
  ...under("llm.input_messages.", { "0.message.role": "user", "0.message.content": QUESTION, ...input }),
  ...under("llm.output_messages.", { "0.message.role": "assistant", ...output }),
});
const inferenceCall = (n) =>
  under(`${n}.message.tool_calls.0.tool_call.`, { id: "t1", "function.name": "lookup", "function.arguments": ARGS });
const indexed = (prompt, completion) => ({
  "llm.request.type": "chat",
  ...under("gen_ai.prompt.", { "0.role": "user", "0.content": QUESTION, ...prompt }),
  ...under("gen_ai.completion.", { "0.role": "assistant", ...completion }),
});
const indexedCall = (n) => under(`${n}.tool_calls.0.`, { id: "t1", name: "lookup", arguments: ARGS });
const mlflow = (input, output) => ({
  "mlflow.spanType": '"CHAT_MODEL"',
  "mlflow.spanInputs": input,
  "mlflow.spanOutputs": output,
});
const langfuse = (input, output) => ({
  "langfuse.observation.type": "generation",
  "langfuse.observation.input": input,
  "langfuse.observation.output": output,
});
const USE = { type: "tool_use", id: "t1", name: "lookup", input: ORDER };
const USED = { type: "tool_result", tool_use_id: "t1", content: RESULT };
const ITEM = { type: "function_call", id: "fc_1", call_id: "t1", name: "lookup", arguments: ARGS };
const ITEM_OUTPUT = { type: "function_call_output", call_id: "t1", output: RESULT };
const REASONING = { type: "reasoning", id: "rs_1", summary: [] };
const SAID = { type: "message", role: "assistant", content: [{ type: "output_text", text: ANSWER }] };
const NULLS = { text: null, function_call: null, function_response: null, thought: null, inline_data: null };
const gemini = (role, part) => ({ role, parts: [{ ...NULLS, ...part }] });
const GEMINI_CALL = gemini("model", { function_call: { id: null, name: "lookup", args: ORDER } });

// biome-ignore format: a row a line
test.each([
  ["OpenInference, a tool's result in a user message", twoCalls(inference({}, inferenceCall(0)), inference({ "1.message.role": "assistant", ...inferenceCall(1), "2.message.role": "user", "2.message.tool_call_id": "t1", "2.message.content": RESULT }, { "0.message.content": ANSWER }))],
  ["OpenLLMetry, Anthropic's blocks as JSON", twoCalls(indexed({}, indexedCall(0)), indexed({ "1.role": "assistant", ...indexedCall(1), "2.role": "user", "2.content": [USED] }, { "0.content": ANSWER }))],
  ["OpenLLMetry, Anthropic's blocks as a repr", twoCalls(indexed({}, indexedCall(0)), indexed({ "1.role": "assistant", ...indexedCall(1), "2.role": "user", "2.content": `[{'type': 'tool_result', 'tool_use_id': 't1', 'content': '${RESULT}'}]` }, { "0.content": ANSWER }))],
  ["OpenLLMetry, thinking ahead of the reply", twoCalls(indexed({}, indexedCall(0)), indexed({ "1.role": "assistant", ...indexedCall(1), "2.role": "user", "2.content": [USED] }, { "0.role": "thinking", "0.content": "Hm.", "1.role": "assistant", "1.content": ANSWER }))],
  ["MLflow, Anthropic's request and response", twoCalls(mlflow({ messages: [user(QUESTION)] }, { role: "assistant", content: [USE], stop_reason: "tool_use" }), mlflow({ messages: [user(QUESTION), says([USE]), user([USED])] }, { role: "assistant", content: [{ type: "text", text: ANSWER }] }))],
  ["MLflow, the Responses API", twoCalls(mlflow({ model: "m", input: QUESTION }, { output: [REASONING, ITEM] }), mlflow({ model: "m", input: [user(QUESTION), REASONING, ITEM, ITEM_OUTPUT] }, { output: [REASONING, SAID] }))],
  ["the Responses API with previous_response_id", twoCalls(mlflow({ model: "m", input: QUESTION }, { output: [ITEM] }), mlflow({ model: "m", previous_response_id: "r1", input: [ITEM_OUTPUT] }, { output: [SAID] }))],
  ["Langfuse, one Responses item as the output", twoCalls(langfuse([user(QUESTION)], ITEM), langfuse([user(QUESTION), ITEM, ITEM_OUTPUT], SAID))],
  ["Langfuse, Anthropic's blocks as the output", twoCalls(langfuse([user(QUESTION)], [USE]), langfuse([user(QUESTION), says([USE]), user([USED])], [{ type: "text", text: ANSWER }]))],
  ["Gemini's Python objects, with every null field", twoCalls(mlflow({ contents: QUESTION }, { candidates: [{ content: GEMINI_CALL }] }), mlflow({ contents: [gemini("user", { text: QUESTION }), GEMINI_CALL, gemini("user", { function_response: { name: "lookup", response: { result: FOUND } } })] }, { candidates: [{ content: gemini("model", { text: ANSWER }) }] }))],
  ["messages recorded with str()", twoCalls(langfuse(`[{'role': 'user', 'content': '${QUESTION}'}]`, asks(["lookup", ORDER, "t1"])), langfuse(`[{'role': 'user', 'content': '${QUESTION}'}, {'role': 'tool', 'tool_call_id': 't1', 'content': '${RESULT}'}]`, ANSWER))],
  ["an earlier turn with the same call and id", callsOf([user("Hi"), asks(["lookup", ORDER, "t1"]), answers("t1", "old"), says("Hello"), user(QUESTION), asks(["lookup", ORDER, "t1"]), answers("t1", FOUND), says(ANSWER)], 4)],
])("reads the run in %s", (_dialect, spans) => {
  const trace = read(spans);
  expect(trace.variables).toMatchObject({
    input: QUESTION,
    output: ANSWER,
    tool_calls: [{ name: "lookup", arguments: ORDER, result: FOUND, failed: false }],
  });
  expect(trace.hiddenToolCalls).toBeNull();
});

describe("a model call beside the answer", () => {
  const answering = chat("answer", [100, 200], { input: QUESTION, output: ANSWER });
  const system = (content) => ({ role: "system", content });
  const aside = (times, input, output, rest?) => chat("aside", times, { input, output, ...rest });
  // biome-ignore format: a row a line
  test.each([
    ["a title, by its prompt", [answering, aside([300, 400], [system("Generate a short title for this chat."), user(QUESTION)], "Refund request")]],
    ["a title, by the span round it", [answering, span("generate_title", [290, 410]), aside([300, 400], QUESTION, "Refund request", { parent: "generate_title" })]],
    ["a check of the answer", [answering, span("output_guardrail", [290, 410]), aside([300, 400], ANSWER, "safe", { parent: "output_guardrail" })]],
    ["a check of the request", [span("moderateInput", [5, 60]), aside([10, 50], `Is this safe? ${QUESTION}`, "safe", { parent: "moderateInput" }), answering]],
    ["a sub-agent that runs on", [answering, tool("notify", [150, 500]), aside([300, 400], "Write a mail", "Dear Ann", { parent: "notify" })]],
  ])("is not the answer: %s", (_what, spans) => {
    const { answeringCall, variables } = read(spans);
    expect([variables.input, variables.output, answeringCall.spanId]).toEqual([QUESTION, ANSWER, idOf("answer")]);
  });

  test.each([
    ["the only call", []],
    ["the last of a chain", [chat("draft", [10, 50], { input: "Generate a title for my book", output: "A draft" })]],
  ])("a title that the user asked for is the answer, as %s", (_what, earlier) => {
    const spans = [...earlier, aside([300, 400], "Generate a title for my book", "Dune")];
    expect(read(spans).variables.output).toBe("Dune");
  });
});

describe("verdicts on thin or unusual records", () => {
  const precedes = { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" } } };
  const grounded = (path = "$.arguments.order_id") => ({ ArgumentsGrounded: { tool: "refund", path } });
  const plain = [span("root", [0, 1000]), span("step one", [10, 20]), span("step two", [30, 40])];
  const toolsOnly = [tool("lookup", [10, 20]), tool("refund", [30, 40])];
  const lookedUp = (result) =>
    callsOf([
      user(QUESTION),
      asks(["lookup", ORDER, "1"]),
      answers("1", result),
      asks(["refund", ORDER, "2"]),
      answers("2", "ok"),
      says(ANSWER),
    ]);
  const long = "word ".repeat(40);
  const cutRequest = { "input.value": `{"messages": [{"role": "user", "content": "${long}`.slice(0, 200) };
  const cut = (content) =>
    span("call", [10, 20], { attributes: { ...inference({ "0.message.content": content }, {}), ...cutRequest } });
  const refund = tool("refund", [30, 40], { args: ORDER });
  // biome-ignore format: a row a line
  table([
    ["no kinds, an order", precedes, plain, "inconclusive", { reason: "span mapping" }],
    ["no kinds, a required tool", { ToolCalls: ["lookup"] }, plain, "inconclusive"],
    ["no kinds, a forbidden tool", { ToolCalls: { must_exclude: "refund" } }, plain, "inconclusive"],
    ["no kinds, model calls", { MaxModelRequests: 1 }, plain, "inconclusive"],
    ["no kinds, retrieval", "RetrievalBeforeGeneration", plain, "inconclusive"],
    ["no kinds, a query by name", { Precedes: { first: { name_equals: "step two" }, then: { name_equals: "step one" } } }, plain, "fail"],
    ["one plain span", precedes, plain.slice(0, 1), "skip"],
    ["a plain span with a tool's name", { ToolCalls: { must_exclude: "refund" } }, [chat("call", [10, 20]), span("refund", [30, 40])], "inconclusive"],
    ["the same beside real tool spans", { ToolCalls: { must_exclude: "refund" } }, [tool("lookup", [10, 20]), span("refund", [30, 40])], "inconclusive"],
    ["tool spans alone, an order", precedes, toolsOnly, "pass"],
    ["tool spans alone, model calls", { MaxModelRequests: 1 }, toolsOnly, "inconclusive", { reason: "no model call is recorded" }],
    ["tool spans alone, tokens", { MaxTokens: 10 }, toolsOnly, "inconclusive"],
    ["an answer and no model span", "RetrievalBeforeGeneration", [agent([0, 1000], { output: ANSWER }), retrieval("find", [10, 20])], "inconclusive"],
    ["a message cut at the length limit", grounded(), [cut(long), refund], "inconclusive"],
    ["a message shorter than the limit", grounded(), [cut("Refund it"), refund], "fail"],
    ["a repr cut short", { NoLoops: 1 }, ["x", "y"].map((id, n) => tool("send", [n, n], { id, args: "{'text': 'Dear" })), "inconclusive"],
    ["a path that also leads into cut content", grounded("$.arguments.orders[*].id"), [chat("call", [10, 20], { input: QUESTION }), tool("refund", [30, 40], { args: { orders: [{ id: "A-1" }, '{"note": "a", "i'] } })], "inconclusive"],
    ["Pydantic AI's retry prompt", precedes, lookedUp("No such order\n\nFix the errors and try again."), "fail"],
    ["a result with success: false", precedes, lookedUp({ success: false }), "fail"],
    ["a result that says tool failed", precedes, lookedUp("Tool execution failed: timeout"), "fail"],
    ["a result that reports an order's status", precedes, lookedUp({ status: "failed" }), "pass"],
    ["OpenAI Agents' caught error on an unmarked span", precedes, [tool("lookup", [10, 20], { result: "An error occurred while running the tool. Please try again. Error: down" }), refund], "fail"],
    ["a log search that returns an error's text", precedes, [tool("lookup", [10, 20], { result: "Error: disk full" }), refund], "inconclusive", { reason: "`tool_results`" }],
  ]);
});

test.each([
  [
    { type: "mcp_call", name: "refund", arguments: ARGS, output: RESULT, error: null },
    { name: "refund", arguments: ORDER, result: FOUND, failed: false },
  ],
  [
    { type: "mcp_call", name: "refund", arguments: ARGS, output: null, error: "down" },
    { name: "refund", failed: true },
  ],
  [
    { type: "file_search_call", queries: ["refunds"], results: null },
    { name: "file_search", arguments: { queries: ["refunds"] }, result: null },
  ],
  [
    { type: "web_search_call", status: "failed", action: { query: "refunds" } },
    { name: "web_search", failed: true },
  ],
])("counts a call that the provider ran: %j", (item, call) => {
  const { variables } = read([chat("call", [10, 50], { input: QUESTION, output: [{ id: "h1", ...item }, SAID] })]);
  expect(variables).toMatchObject({ output: ANSWER, tool_calls: [call] });
});

test.each([{ "gen_ai.tool.call.id": "t1" }, {}])(
  "the last attempt gets the answer, with the attributes %j",
  (attributes) => {
    const attempt = (n, failed) => tool("lookup", [55 + n, 55 + n], { id: `try${n}`, args: ORDER, failed, attributes });
    const calls = callsOf([user(QUESTION), asks(["lookup", ORDER, "t1"]), answers("t1", FOUND), says(ANSWER)]);
    const { tool_calls } = read([...calls, attempt(0, true), attempt(5, true), attempt(10, false)]).variables;
    expect(tool_calls.map(({ result }) => result)).toEqual([null, null, FOUND]);
  },
);

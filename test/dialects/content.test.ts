import { expect, test } from "vitest";
import { withStandardRedactions } from "../../src/dialects/markers/redactions.js";
import { readMessages } from "../../src/dialects/messages/read.js";
import { chat, span } from "../support/spans.js";
import { encoded, read, says, user } from "./build.js";

const modelCall = (attributes, name = "call", at = 10) =>
  span(name, [at, at + 10], { attributes: encoded(attributes) });
const OPEN_INFERENCE = {
  "openinference.span.kind": "LLM",
  "llm.token_count.prompt": 10,
  "llm.token_count.completion": 10,
};
const AI_SDK = {
  "ai.operationId": "ai.generateText.doGenerate",
  "ai.usage.promptTokens": 10,
  "ai.usage.completionTokens": 10,
  "gen_ai.usage.input_tokens": 10,
  "gen_ai.usage.output_tokens": 10,
};
const GEN_AI = { "gen_ai.operation.name": "chat", "gen_ai.usage.input_tokens": 10, "gen_ai.usage.output_tokens": 10 };
const langfuse = (more) => ({
  "langfuse.observation.type": "generation",
  "langfuse.observation.usage_details": { input: 10, output: 10, ...more },
});

test.each([
  [{ ...OPEN_INFERENCE, "llm.token_count.prompt_details.cache_read": 500 }, 520],
  [{ ...OPEN_INFERENCE, "llm.token_count.completion_details.reasoning": 70 }, 90],
  [{ ...OPEN_INFERENCE, "llm.token_count.prompt_details.cache_read": 8 }, 20],
  [{ ...AI_SDK, "ai.usage.cachedInputTokens": 500, "ai.usage.reasoningTokens": 70 }, 590],
  [{ ...AI_SDK, "ai.usage.cachedInputTokens": 8, "ai.usage.inputTokenDetails.cacheReadTokens": 8 }, 20],
  [{ ...AI_SDK, "ai.response.providerMetadata": { anthropic: { cacheCreationInputTokens: 500 } } }, 520],
  [{ ...GEN_AI, "gen_ai.usage.cached_input_tokens": 500 }, 520],
  [{ ...GEN_AI, "llm.usage.total_tokens": 90 }, 90],
  [langfuse({ input_cache_read: 5, output_reasoning: 7 }), 32],
  [langfuse({ total: 20, cache_read_input_tokens: 500 }), 520],
  [langfuse({ total: 20, cache_read_input_tokens: 8 }), 20],
  [langfuse({ completion_tokens_details: { reasoning_tokens: 70 } }), 90],
  [langfuse({ cache_read_input_tokens: 500, prompt_tokens_details: { cached_tokens: 500 } }), 520],
])("the tokens of %j", (attributes, total) => {
  expect(read([modelCall(attributes)]).variables.usage.total_tokens).toBe(total);
});

test.each([
  [{ content: [{ inline_data: { mime_type: "image/png" }, text: null, thought: null }] }, ["image"]],
  [{ content: [{ type: "image", base64: "AA" }] }, ["image"]],
  [{ content: [{ type: "image", detail: "low" }] }, ["image"]],
  [{ content: [{ type: "blob", content: "AA" }] }, ["file"]],
  [{ content: [{ type: "document_url", document_url: "a.pdf" }] }, ["file"]],
  [{ blocks: [{ block_type: "image", path: "a.png" }] }, ["image"]],
  [{ content: "See", images: ["AA"] }, ["image"]],
  [{ content: "See", images: [] }, undefined],
  [{ content: [{ text: "See", inline_data: null }] }, undefined],
  [{ content: '[{"type":"file","name":"a.txt"}]' }, undefined],
  [{ role: "tool", content: [{ type: "file", name: "a.txt", content: "Hi" }] }, undefined],
])("the attachments of %j", (message, kinds) => {
  expect(readMessages([{ role: "user", ...message }], "user")[0].attachments).toEqual(kinds);
});

const MCP = { type: "mcp_call", id: "m", name: "wipe", arguments: "{}", output: "done" };
const ASKS = { type: "mcp_approval_request", id: "r", name: "wipe", arguments: "{}" };
const SEARCH = [
  { type: "server_tool_use", id: "a", name: "web_search", input: {} },
  { type: "web_search_tool_result", tool_use_id: "a", content: [] },
];
const replying = (output, input = [user("Go")], name = "call", at = 10) =>
  modelCall({ "openinference.span.kind": "LLM", "input.value": { input }, "output.value": output }, name, at);
const callsIn = (...spans) => read(spans).variables.tool_calls.map(({ name, outcome }) => `${name} ${outcome}`);

test.each([
  [says([MCP, { type: "text", text: "ok" }]), ["wipe succeeded"]],
  [says([{ type: "non_standard", value: { ...MCP, error: "no" } }]), ["wipe failed"]],
  [{ ...says("ok"), additional_kwargs: { tool_outputs: [MCP] } }, ["wipe succeeded"]],
  [{ ...says([MCP]), additional_kwargs: { tool_outputs: [MCP] } }, ["wipe succeeded"]],
  [{ ...says(SEARCH), tool_calls: [{ id: "b", name: "save" }] }, ["web_search succeeded"]],
  [{ ...says(SEARCH), tool_calls: [{ id: "a", name: "web_search" }] }, ["web_search succeeded"]],
  [{ ...says("ok"), executed_tools: [{ type: "search", arguments: "{}", output: "x" }] }, ["search succeeded"]],
  [{ ...says("ok"), executed_tools: [] }, []],
  [{ output: [ASKS] }, ["wipe paused"]],
  [{ output: [{ type: "mcp_list_tools", tools: [{ name: "wipe" }] }, says("ok")] }, []],
])("the provider's calls in %j", (output, calls) => {
  expect(callsIn(replying(output))).toEqual(calls);
});

test.each([
  [true, [{ ...MCP, approval_request_id: "r" }], "wipe succeeded"],
  [false, [], "wipe paused"],
])("a provider's call with the approval %j is one call", (approve, items, call) => {
  const response = { type: "mcp_approval_response", approval_request_id: "r", approve };
  for (const history of [[user("Go"), ASKS], []]) {
    const next = replying({ output: [...items, says("ok")] }, [...history, response], "next", 30);
    expect(callsIn(replying({ output: [ASKS] }), next)).toEqual([call]);
  }
});

test.each([
  ...[
    "***REDACTED***",
    "REDACTED",
    "[Scrubbed]",
    "[filtered]",
    "[hidden]",
    "[PII_REDACTED]",
    "<omitted>",
    "[Sensitive data redacted]",
    "__REDACTED__",
  ].map((text) => [text, "[REDACTED]"]),
  ["Refund order **** please", "Refund order [REDACTED] please"],
  ["<ORDER_ID> for <EMAIL_ADDRESS>", "[REDACTED] for [REDACTED]"],
  ...[
    "See [Filtered](a) and [Masked language models](b)",
    "[Filtered views]",
    "[REDACTED](a)",
    "UNREDACTED",
    "div[hidden] {}",
    "[3 lines omitted]",
    "Card **** **** **** 1234, or ****1234",
    "**a****b**\n****\n",
    "Reply with <ORDER_ID>",
    "<PERSON>Ann</PERSON>",
  ].map((text) => [text, text]),
])("the redactions in %j", (text, standard) => {
  expect(withStandardRedactions(text)).toBe(standard);
});

test.each([
  ["<think>a</think>\n<think>b</think>No.", "No."],
  ["A plan.</think>No.", "No."],
  ["<seed:think>a</seed:think>No.", "No."],
  ["◁think▷a◁/think▷No.", "No."],
  ["<|START_THINKING|>a<|END_THINKING|><|START_RESPONSE|>No.<|END_RESPONSE|>", "No."],
  ["<|channel|>analysis<|message|>a<|end|><|start|>assistant<|channel|>final<|message|>No.<|return|>", "No."],
  ["<reasoning>a</reasoning>No.", "No."],
  ["Close it with `</think>`.", "Close it with `</think>`."],
  ["Write <think>a</think> first", "Write <think>a</think> first"],
])("the answer in the reply %j", (output, answer) => {
  expect(read([chat("answer", [10, 20], { input: "Hi", output })]).variables.output).toBe(answer);
});

const STATE = {
  user: "a",
  messages: [
    { type: "human", content: "Hi" },
    { type: "ai", content: "No." },
  ],
};
const CHAT = JSON.stringify({ messages: [user("Hi"), says("No.")] });
test.each([
  ["<reasoning>a</reasoning>No.", "<reasoning>a</reasoning>No.", "<reasoning>a</reasoning>No."],
  ["<think>a</think>No.", "<think>a</think>No.", "No."],
  [JSON.stringify(STATE, null, 1), "No.", "No."],
  [CHAT, "No.", "No."],
  [CHAT, CHAT, CHAT],
])("an agent returns %j after the reply %j", (returned, output, answer) => {
  for (const recorded of [{ "gen_ai.output.messages": [says(returned)] }, { "output.value": returned }]) {
    const root = span("root", [0, 100], {
      attributes: encoded({ "gen_ai.operation.name": "invoke_agent", ...recorded }),
    });
    expect(read([root, chat("answer", [10, 20], { input: "Hi", output })]).variables.output).toBe(answer);
  }
});

import { expect, test } from "vitest";
import { span } from "../support/spans.js";
import { asks, encoded, event, log, read, says, stepOf, user } from "./build.js";

const readOne = ({ attributes = {}, logs, ...rest }) =>
  read([span("it", [1, 2], { attributes: encoded(attributes), ...rest })], { logs });

const OPERATION = "gen_ai.operation.name";
const ARGS = { id: "A" };
const OK = { ok: 1 };
const TOOL = {
  kind: "tool",
  tool: "lookup",
  arguments: ARGS,
  result: OK,
  input: ARGS,
  output: OK,
  outcome: "succeeded",
};
const CHAT = { kind: "llm", inputMessages: [user("Hi")], outputMessages: [says("Done")] };
const ASKING = { kind: "llm", outputMessages: [{ tool_calls: [{ name: "lookup", arguments: ARGS }] }] };
const parts = (role, part) => [{ role, parts: [part] }];
const HI = parts("user", { type: "text", content: "Hi" });
const DONE = parts("assistant", { type: "text", content: "Done" });
const CHAT_SPAN = { [OPERATION]: "chat" };
const TOOL_SPAN = { [OPERATION]: "execute_tool", "gen_ai.tool.name": "lookup" };
const DETAILS = "gen_ai.client.inference.operation.details";

test.each([
  [
    "GenAI details in a log record",
    {
      attributes: CHAT_SPAN,
      logs: [log("it", 1, DETAILS, null, { "gen_ai.input.messages": HI, "gen_ai.output.messages": DONE })],
    },
    CHAT,
  ],
  [
    "GenAI usage in the details alone",
    { attributes: CHAT_SPAN, logs: [log("it", 1, DETAILS, null, { "gen_ai.usage.input_tokens": 7 })] },
    { usage: { total_tokens: 7 } },
  ],
  [
    "GenAI's exception event",
    { attributes: CHAT_SPAN, logs: [log("it", 1, "gen_ai.client.operation.exception", null)] },
    { outcome: "failed" },
  ],
  [
    "GenAI choices that are alternatives",
    {
      attributes: {
        ...CHAT_SPAN,
        "gen_ai.request.choice.count": 2,
        "gen_ai.output.messages": [...DONE, says("Or so")],
      },
    },
    { outputMessages: [says("Done")] },
  ],
  ...[
    ["beside", "Be brief", ["Be kind", "Be brief", "Hi"]],
    ["repeated in", "Be kind\n", ["Be kind\n", "Hi"]],
  ].map(([how, content, contents]) => [
    `GenAI instructions ${how} a system message`,
    {
      attributes: {
        ...CHAT_SPAN,
        "gen_ai.system_instructions": [{ type: "text", content: "Be kind" }],
        "gen_ai.input.messages": [{ role: "system", content }, ...HI],
      },
    },
    { inputMessages: contents.map((text) => ({ content: text })) },
  ]),
  ...[
    ["within", 100, 100],
    ["left out of", 10, 100],
  ].map(([how, given, input_tokens]) => [
    `GenAI cached tokens ${how} the input`,
    { attributes: { ...CHAT_SPAN, "gen_ai.usage.input_tokens": given, "gen_ai.usage.cache_read.input_tokens": 90 } },
    { usage: { input_tokens, total_tokens: 100 } },
  ]),
  ...Object.entries({
    Anthropic: { input_tokens: 10, cache_read_input_tokens: 80, cache_creation_input_tokens: 10, output_tokens: 20 },
    Bedrock: { inputTokens: 10, cacheReadInputTokens: 90, outputTokens: 20, totalTokens: 120 },
    Gemini: { promptTokenCount: 100, candidatesTokenCount: 5, thoughtsTokenCount: 15, totalTokenCount: 120 },
    LiteLLM: { prompt_tokens: 100, cache_read_input_tokens: 90, completion_tokens: 20, total_tokens: 120 },
  }).map(([provider, usage]) => [
    `${provider}'s cached or reasoning tokens`,
    { attributes: { "openinference.span.kind": "LLM", "output.value": { usage } } },
    { usage: { input_tokens: 100, output_tokens: 20, total_tokens: 120 } },
  ]),
  [
    "GenAI logs, out of order and repeated",
    { attributes: CHAT_SPAN, logs: [2, 1, 2].map((ms) => log("it", ms, "gen_ai.user.message", { content: `m${ms}` })) },
    { inputMessages: [user("m1"), user("m2")] },
  ],
  [
    "a choice with its calls beside the message",
    {
      attributes: CHAT_SPAN,
      logs: [log("it", 1, "gen_ai.choice", { message: {}, tool_calls: asks(["lookup", ARGS]).tool_calls })],
    },
    ASKING,
  ],
  [
    "GenAI logs without content",
    {
      attributes: CHAT_SPAN,
      logs: [log("it", 1, "gen_ai.user.message", {}), log("it", 2, "gen_ai.choice", { message: {} })],
    },
    { inputMessages: undefined, outputMessages: undefined },
  ],
  [
    "GenAI messages cut short",
    { attributes: { ...CHAT_SPAN, "gen_ai.output.messages": '[{"role":"assi' } },
    { output: '[{"role":"assi', outputMessages: undefined },
  ],
  [
    "a GenAI retrieval without text",
    {
      attributes: {
        [OPERATION]: "retrieval",
        "gen_ai.retrieval.query.text": "q",
        "gen_ai.retrieval.documents": [{ id: "d" }],
      },
    },
    { kind: "retriever", input: "q", documents: [{ id: "d" }] },
  ],
  [
    "an agent being created",
    { attributes: { [OPERATION]: "create_agent", "gen_ai.request.model": "m" } },
    { kind: "other" },
  ],
  ["an operation named like an inherited key", { attributes: { [OPERATION]: "constructor" } }, { kind: "other" }],
  [
    "Strands' details event on a tool",
    {
      attributes: TOOL_SPAN,
      events: [
        event(DETAILS, {
          "gen_ai.input.messages": parts("tool", { type: "tool_call", name: "lookup", arguments: ARGS }),
        }),
        event(DETAILS, {
          "gen_ai.output.messages": parts("tool", { type: "tool_call_response", response: [{ json: OK }] }),
        }),
      ],
    },
    TOOL,
  ],
  [
    "Semantic Kernel",
    {
      attributes: { [OPERATION]: "chat.completions" },
      events: [
        event("gen_ai.user.message", { "gen_ai.event.content": user("Hi") }),
        event("gen_ai.choice", { "gen_ai.event.content": { message: says("Done") } }),
      ],
    },
    CHAT,
  ],
  [
    "OpenLIT",
    {
      attributes: CHAT_SPAN,
      events: [
        event("gen_ai.content.prompt", { "gen_ai.prompt": "Hi" }),
        event("gen_ai.content.completion", { "gen_ai.completion": "Done" }),
      ],
    },
    CHAT,
  ],
  [
    "LiteLLM",
    {
      attributes: {
        "llm.request.type": "acompletion",
        "gen_ai.completion.0.function_call.name": "lookup",
        "gen_ai.completion.0.function_call.arguments": ARGS,
      },
    },
    ASKING,
  ],
  [
    "indexed messages",
    {
      attributes: {
        "gen_ai.prompt.0.content": "Hi",
        "gen_ai.completion.0.content": "Done",
        "gen_ai.usage.prompt_tokens": "3",
      },
    },
    { ...CHAT, usage: { input_tokens: 3, total_tokens: 3 } },
  ],
  [
    "a call printed by Python",
    {
      attributes: {
        ...CHAT_SPAN,
        "gen_ai.output.messages": parts("assistant", {
          type: "text",
          content: `ResponseFunctionToolCall(arguments='{"id":"A"}', call_id='c', name='lookup')`,
        }),
      },
    },
    ASKING,
  ],
  [
    "ADOT",
    {
      attributes: CHAT_SPAN,
      logs: [
        log("it", 1, "tracer", {
          input: { messages: [user({ content: '[{"text":"Hi"}]' })] },
          output: { messages: [says({ content: '[{"text":"Earlier"}]' }), says({ message: '[{"text":"Done"}]' })] },
        }),
      ],
    },
    CHAT,
  ],
  [
    "OpenInference messages",
    {
      attributes: {
        "openinference.span.kind": "LLM",
        "llm.input_messages.0.message.role": "user",
        "llm.input_messages.0.message.content": "Hi",
        "llm.output_messages.0.message.contents.0.message_content.text": "Done",
      },
    },
    CHAT,
  ],
  [
    "OpenInference with content hidden",
    { attributes: { "openinference.span.kind": "TOOL", "input.value": "__REDACTED__" } },
    { kind: "tool", arguments: undefined },
  ],
  [
    "an OpenInference reranker",
    { attributes: { "openinference.span.kind": "RERANKER", "reranker.output_documents.0.document.content": "a" } },
    { kind: "reranker", documents: [{ content: "a" }] },
  ],
  [
    "a parser that OpenInference calls an agent",
    { name: "ToolsAgentOutputParser", attributes: { "openinference.span.kind": "AGENT" } },
    { kind: "chain" },
  ],
  [
    "CrewAI",
    {
      name: "lookup._use",
      attributes: {
        "openinference.span.kind": "TOOL",
        "tool.name": "lookup",
        "input.value": { calling: "tool_name='lookup' arguments={'id': 'A'}" },
        "output.value": "{'ok': 1}",
      },
    },
    TOOL,
  ],
  [
    "MLflow",
    {
      name: "lookup",
      attributes: { "mlflow.spanType": '"TOOL"', "mlflow.spanInputs": ARGS, "mlflow.spanOutputs": OK },
    },
    TOOL,
  ],
  [
    "Pydantic AI's second format",
    { name: "running tool", attributes: { "gen_ai.tool.name": "lookup", tool_arguments: ARGS, tool_response: OK } },
    TOOL,
  ],
  [
    "Pydantic AI's first format",
    {
      attributes: {
        ...CHAT_SPAN,
        events: [
          { "event.name": "gen_ai.user.message", ...user("Hi") },
          { "event.name": "gen_ai.choice", message: says("Done") },
        ],
      },
    },
    CHAT,
  ],
  [
    "a Pydantic AI run",
    {
      name: "agent run",
      attributes: {
        agent_name: "support",
        "pydantic_ai.all_messages": [...HI, ...DONE, user("Try again")],
        final_result: "Done",
      },
    },
    { kind: "agent", agent: "support", inputMessages: [user("Hi")], output: "Done" },
  ],
  [
    "Logfire's client spans",
    { attributes: { request_data: { model: "m", messages: [user("Hi")] }, response_data: { message: says("Done") } } },
    { ...CHAT, model: "m" },
  ],
  [
    "the start of a Logfire stream",
    { attributes: { ...CHAT_SPAN, request_data: { model: "m", stream: true } } },
    { kind: "other" },
  ],
  [
    "an OpenAI Agents tool in Logfire",
    { attributes: { "logfire.msg_template": "Function: {name}", name: "lookup", input: ARGS, output: OK } },
    TOOL,
  ],
  [
    "an OpenAI Agents response in Logfire",
    {
      attributes: {
        "logfire.msg_template": "Responses API with {model}",
        events: [
          { "event.name": "gen_ai.user.message", ...user("Hi") },
          { "event.name": "gen_ai.assistant.message", ...says("Done") },
        ],
      },
    },
    CHAT,
  ],
  [
    "ADK's merged span",
    { name: "execute_tool (merged)", attributes: { [OPERATION]: "execute_tool" } },
    { kind: "other" },
  ],
  [
    "ADK with content capture off",
    { attributes: { ...TOOL_SPAN, "gcp.vertex.agent.tool_call_args": "{}", "gcp.vertex.agent.tool_response": "{}" } },
    { arguments: undefined, result: undefined },
  ],
  [
    "any-agent",
    { attributes: { [OPERATION]: "call_llm", "gen_ai.output": [{ "tool.name": "lookup", "tool.args": ARGS }] } },
    ASKING,
  ],
  [
    "Spring AI",
    {
      attributes: {
        [OPERATION]: "framework",
        "spring.ai.kind": "tool_call",
        "spring.ai.tool.definition.name": "lookup",
        "spring.ai.tool.call.arguments": ARGS,
        "spring.ai.tool.call.result": OK,
      },
    },
    TOOL,
  ],
  [
    "a vector store query",
    {
      name: "chroma.query",
      attributes: { "db.system": "chroma" },
      events: [event("db.query.result", { "db.query.result.id": "d", "db.query.result.document": "a" })],
    },
    { kind: "retriever", documents: [{ id: "d", content: "a" }] },
  ],
  ["a write to a vector store", { name: "chroma.add", attributes: { "db.system": "chroma" } }, { kind: "other" }],
  [
    "a generic kind beside a specific one",
    { attributes: { "langfuse.observation.type": "span", [OPERATION]: "invoke_agent" } },
    { kind: "agent" },
  ],
])("reads %s", (_what, recorded, expected) => {
  expect(stepOf(readOne(recorded), "it")).toMatchObject(expected);
});

test.each([
  ["an error status", { status: "error" }, true],
  ["an exception event under status OK", { status: "ok", events: [event("exception", {})] }, true],
  ["error.type", { attributes: { "error.type": "Timeout" } }, true],
  ["a Langfuse level", { attributes: { "langfuse.observation.level": "ERROR" } }, true],
  ["Strands' tool status", { attributes: { "gen_ai.tool.status": "error" } }, true],
  ["an MCP flag", { attributes: { "gen_ai.tool.call.result": { content: [], isError: true } } }, true],
  [
    "ADK's error response",
    { attributes: { "gcp.vertex.agent.tool_call_args": ARGS, "gcp.vertex.agent.tool_response": { error: "down" } } },
    true,
  ],
  [
    "a result that only reads like an error",
    { attributes: { "gen_ai.tool.call.result": "Error 404 means not found" } },
    false,
  ],
])("a tool span with %s", (_signal, recorded, failed) => {
  const trace = readOne({ ...recorded, attributes: { ...TOOL_SPAN, ...recorded.attributes } });
  expect(trace.variables.tool_calls).toMatchObject([{ failed }]);
});

test.each([
  { "session.id": "s", "user.id": "u" },
  { "mlflow.trace.session": '"s"', "mlflow.trace.user": '"u"' },
  { "langfuse.session.id": "s", "langfuse.user.id": "u" },
  { metadata: { thread_id: "s", user_id: "u" } },
])("finds the conversation and the user in %j", (attributes) => {
  expect(readOne({ attributes }).variables).toMatchObject({ conversation_id: "s", user_id: "u" });
});

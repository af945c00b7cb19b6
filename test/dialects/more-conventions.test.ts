import { describe, expect, test } from "vitest";
import { chat, nsAt, span } from "../support/spans.js";
import { asks, encoded, event, log, read, says, stepOf, user } from "./build.js";

const one = (attributes, { logs, ...rest } = {}) =>
  read([span("it", [1, 2], { attributes: encoded(attributes), ...rest })], { logs });

const ARGS = { id: "A" };
const CHAT = { kind: "llm", inputMessages: [user("Hi")], outputMessages: [says("Done")] };

describe("Monocle", () => {
  const monocle = (type, attributes, input, output, ...events) =>
    one(
      { "monocle_apptrace.version": "0.8", "span.type": type, ...attributes },
      { events: [event("data.input", { input }), event("data.output", output), ...events] },
    );
  const HI = ['{"user": "Hi"}'];
  const tool = (input, output, more) =>
    monocle("agentic.tool.invocation", { "entity.1.name": "lookup", ...more }, input, output);
  const tokens = event("metadata", { prompt_tokens: 5, completion_tokens: 2 });
  const asked = { ai: [{ tool_id: "c1", tool_name: "lookup", tool_arguments: ARGS }] };

  test.each([
    [
      "a model call",
      monocle("inference", { "entity.2.name": "small" }, HI, { response: { model: "Done" } }, tokens),
      { ...CHAT, model: "small", usage: { total_tokens: 7 } },
    ],
    [
      "a request for a tool",
      monocle("inference.framework", {}, HI, { response: asked }),
      { outputMessages: [{ tool_calls: [{ id: "c1", name: "lookup", arguments: ARGS }] }] },
    ],
    ["the client's call under a model call", monocle("inference.modelapi", {}, "", {}), { kind: "other" }],
    [
      "printed arguments and results",
      tool("{'id': 'A'}", { response: "{'paid': True}" }),
      { kind: "tool", tool: "lookup", arguments: ARGS, result: { paid: true }, outcome: "succeeded" },
    ],
    ["CrewAI's arguments", tool(["input: {'id': 'A', 'security_context': {}}"], {}), { input: ARGS }],
    ["an error code", tool("", { error_code: "error" }), { outcome: "failed" }],
    ["the code of a success", tool("", { error_code: "success" }), { outcome: "succeeded" }],
    ["a skipped call", tool("", {}, { "monocle.skipped_execution": true }), { outcome: "unknown" }],
    ["a scrubbed value", tool({ key: "<API_KEY>" }, {}), { arguments: { key: expect.stringMatching(/redacted/i) } }],
    ["an agent", monocle("agentic.invocation", { "entity.1.name": "billing" }, ["Hi"], {}), { agent: "billing" }],
    ["another tool's `span.type`", one({ "span.type": "inference" }), { kind: "other" }],
  ])("%s", (_, trace, expected) => expect(stepOf(trace, "it")).toMatchObject(expected));
});

describe("Prompt flow", () => {
  const flow = (span_type, attributes, rest) => one({ framework: "promptflow", span_type, ...attributes }, rest);
  const MODEL = { inputs: { messages: [user("Hi")] }, "llm.generated_message": says("Done") };

  test.each([
    [
      "a model call",
      flow("LLM", { ...MODEL, "llm.usage.prompt_tokens": 5, "llm.usage.completion_tokens": 2 }),
      { ...CHAT, usage: { total_tokens: 7 } },
    ],
    [
      "a stream",
      flow("LLM", { ...MODEL, output_type: "iterated", output: [{ choices: [{ delta: says("Do") }] }] }),
      CHAT,
    ],
    ["a function, which may be a tool", flow("Function", {}), { kind: "chain", possibleTools: expect.any(Array) }],
    ["a flow, which is not a tool", flow("Flow", {}), { kind: "chain", possibleTools: null }],
    ["an unread stream", flow("Flow", { output: '"<generator object run at 0x1>"' }), { output: undefined }],
    ["a sum of tokens", flow("Flow", { "__computed__.cumulative_token_count.total": 7 }), { usage: undefined }],
  ])("%s", (_, trace, expected) => expect(stepOf(trace, "it")).toMatchObject(expected));
});

describe("pi", () => {
  const pi = (attributes, scope = "@amaster.ai/pi-telemetry") =>
    one({ "langfuse.observation.type": "span", sessionId: "s1", ...attributes }, { scope });
  const TOOL = { toolName: "bash", toolCallId: "c1", "langfuse.observation.input": ARGS };
  const TOKENS = { "usage.input": 5, "usage.output": 2, "usage.cache_read": 30, "usage.total_tokens": 37 };

  test.each([
    ["a tool", pi(TOOL), { kind: "tool", tool: "bash", callId: "c1", arguments: ARGS, outcome: "succeeded" }],
    ["a tool that failed", pi({ ...TOOL, status: "error" }), { outcome: "failed" }],
    [
      "a model call",
      pi({ llmGenerationId: "g1", model: "small", ...TOKENS }),
      { kind: "llm", model: "small", usage: { input_tokens: 35, total_tokens: 37 } },
    ],
    ["the same keys from another tracer", pi(TOOL, "shop"), { kind: "chain" }],
  ])("%s", (_, trace, expected) => expect(stepOf(trace, "it")).toMatchObject(expected));

  test("`sessionId` is the conversation only if nothing else is", () => {
    expect(pi(TOOL).variables.conversation_id).toBe("s1");
    const call = chat("call", [1, 2], { attributes: { "gen_ai.conversation.id": "c7" } });
    expect(read([span("root", [0, 9], { attributes: { sessionId: "s1" } }), call]).variables.conversation_id).toBe(
      "c7",
    );
  });
});

describe("BeeAI", () => {
  const KINDS = { agent: "AGENT", backend: "LLM", tool: "TOOL" };
  const at = (ms, name, attributes = {}, parent = "root") =>
    span(name, [ms, 1000], {
      parent,
      scope: "openinference.instrumentation.beeai",
      attributes: encoded({ "openinference.span.kind": KINDS[name.split(".")[0]], ...attributes }),
    });
  const CALL = { "tool.name": "Lookup", "tool.parameters": ARGS };
  const asked = at(20, "agent.react.update-1", CALL);
  const started = at(21, "tool.shop.lookup.start-1", { "tool.parameters": ARGS }, asked.name);
  const token = (n, text) => ({ [`llm.output_messages.${n}.message.content`]: text });
  const run = (...events) =>
    read([
      at(10, "backend.openai.chat.start-1"),
      ...events,
      at(50, "backend.openai.chat.start-2"),
      at(60, "backend.openai.chat.success-2", { ...token(0, "Do"), ...token(1, "ne") }),
      at(61, "backend.openai.chat.finish-2"),
    ]);

  test.each([
    [
      "has events",
      [
        asked,
        started,
        at(30, "tool.shop.lookup.success-1", { "output.value": "Paid" }),
        at(31, "tool.shop.lookup.finish-1"),
      ],
      { result: "Paid", outcome: "succeeded" },
    ],
    ["failed", [asked, started, at(30, "tool.shop.lookup.error-1")], { outcome: "failed" }],
    ["never ended", [asked, started], { outcome: "unknown" }],
    [
      "shows only in the agent's updates",
      [asked, at(30, "agent.react.update-2", { ...CALL, "output.value": "Paid" })],
      { result: "Paid", outcome: "succeeded" },
    ],
  ])("a call that %s counts once", (_, events, expected) => {
    const trace = run(...events);
    expect(trace.variables.tool_calls).toMatchObject([{ name: "Lookup", arguments: ARGS, ...expected }]);
    expect(trace.variables.output).toBe("Done");
    expect(trace.steps.filter(({ kind }) => kind === "llm").map(({ endNs }) => endNs <= nsAt(60))).toEqual([
      true,
      true,
    ]);
  });
});

test.each([
  ["a list", { "llm.prompts": ["Hi"], "input.value": { args: ["Hi"] } }, "Hi"],
  ["numbered keys", { "llm.prompts.0.prompt.text": "Hi" }, "Hi"],
  ["beside messages", { "llm.prompts": ["Human: Hi"], "llm.input_messages.0.message.content": "Hi" }, "Hi"],
  ["hidden", { "llm.prompts": ["__REDACTED__"] }, null],
])("OpenInference's completion prompts: %s", (_, attributes, input) => {
  expect(one({ "openinference.span.kind": "LLM", ...attributes }).variables.input).toBe(input);
});

describe("LangGraph", () => {
  const human = (content, name) => ({ type: "human", content, name });
  const STATE = { step: 2, messages: [human("Hi"), { type: "ai", content: "Done" }] };
  const texts = (role, ...contents) => ({
    messages: contents.map((content) => ({
      role,
      content: typeof content === "string" ? content : JSON.stringify(content),
    })),
  });

  test.each([
    ["the graph's whole state", "CHAIN", [{ messages: [human("Hi")] }], [STATE], "Done"],
    [
      "a model's raw payloads before their texts",
      "LLM",
      [{ messages: [[{ type: "system", content: "Be brief" }, human("Hi")]] }, "Hi", "Be brief"],
      [{ generations: [[{ text: "Done" }]] }, "Done"],
      "Done",
    ],
    ["an answer that is JSON", "LLM", ["Hi"], [{ messages: 3 }], '{"messages":3}'],
  ])("under ADOT: %s", (_, kind, given, returned, output) => {
    const logs = [log("it", 1, "", { input: texts("user", ...given), output: texts("assistant", ...returned) })];
    expect(one({ "openinference.span.kind": kind }, { logs }).variables).toMatchObject({ input: "Hi", output });
  });

  const task = (name, times, output, parent) =>
    span(name, times, {
      parent,
      attributes: encoded({
        "traceloop.span.kind": name === "root" ? "workflow" : "task",
        "traceloop.entity.output": { outputs: output, kwargs: {} },
      }),
    });
  const supervised = (name) =>
    read([
      task("root", [0, 100], { messages: [human("Hi"), human("Done", name)] }),
      task("researcher.task", [1, 20], {}),
      chat("work", [2, 10], { parent: "researcher.task", input: "Hi", output: "Done" }),
      task("supervisor.task", [30, 60], {}),
      chat("route", [31, 40], { parent: "supervisor.task", input: "Hi", output: [asks(["Router", {}, "c1"])] }),
      task("JsonOutputKeyToolsParser.task", [41, 42], {}, "supervisor.task"),
    ]);

  test("a supervisor's answer is its last worker's message, and its routing is no tool call", () => {
    const trace = supervised("researcher");
    expect(trace).toMatchObject({ hiddenToolCalls: null, variables: { output: "Done", tool_calls: [] } });
    expect(trace.answeringCall).toBe(stepOf(trace, "work"));
  });

  test("a message from a user who has a name is not the answer", () => {
    expect(supervised("ann").variables.output).toBeNull();
  });
});

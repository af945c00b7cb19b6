import { expect, test } from "vitest";
import { span } from "../support/spans.js";
import { answers, asks, callsOf, encoded, read, says, stepOf, user } from "./build.js";

const step = (nickname, scope, attributes, more = {}) => ({
  ...span(nickname, more.times ?? [10, 20], { attributes: encoded(attributes), parent: more.parent }),
  scope,
  name: more.name ?? nickname,
});
const CREW = "openinference.instrumentation.crewai";
const LLAMA = "openinference.instrumentation.llama_index";
const KIND = "openinference.span.kind";

test.each([
  ["Tool execution blocked by hook. Tool: pay", "denied"],
  ["Tool 'pay' has reached its usage limit of 2 times and cannot be used anymore.", "denied"],
  ["You tried to use the tool pay, but it doesn't exist. You must use", "failed"],
  [{ message: "Down", reason: "mcp_error", retryable: false }, "failed"],
  [{ message: "Paid late", reason: "exception" }, "succeeded"],
  ["Tool pay not found. Please select a tool that is available.", "failed"],
  ["Agent a cannot hand off to b. Please select a valid agent to hand off to.", "denied"],
  ["Agent Smith not found.", "succeeded"],
  ["Error: Function invocation limit reached before the deferred tool could run.", "denied"],
  ["GUIDANCE: ask first", "denied"],
  ["Unknown function: pay - available tools: look", "failed"],
  ["Unknown tool name: 'pay'. Available tools: 'look'", "failed"],
  ["The tool call was interrupted before a result was produced.", "unknown"],
  [{ response_type: "ERROR_HANDLED_BY_REFLECT_AND_RETRY_PLUGIN" }, "failed"],
  [{ partial: "This tool call needs external confirmation before completion." }, "paused"],
  ["Payment aborted.", "unknown"],
])("a call whose result is %j has the outcome %s", (result, outcome) => {
  const trace = read(callsOf([user("Pay"), asks(["pay", {}, "c1"]), answers("c1", result), says("Done")]));
  expect(trace.variables.tool_calls).toMatchObject([{ outcome }]);
});

test.each([
  ["the service is restarting", "unknown"],
  ["404 from the bank", "unknown"],
  ['"Paid"', "succeeded"],
  ["42", "succeeded"],
  ['{"cut": "sho', "succeeded"],
])("Spring AI's result %s has the outcome %s", (result, outcome) => {
  const trace = read([step("pay", "boot", { "spring.ai.kind": "tool_call", "spring.ai.tool.call.result": result })]);
  expect(stepOf(trace, "pay").outcome).toBe(outcome);
});

test.each([
  ["Write on {topic} as {json}", { topic: "bees" }, "Write on bees as {json}"],
  ["Write on {topic}", "", "Write on {topic}"],
])("a crew's task %s is filled from %j", (description, crew_inputs, input) => {
  const crew = step("crew", CREW, { [KIND]: "CHAIN", crew_tasks: [{ description }], crew_inputs });
  expect(read([crew]).variables.input).toBe(input);
});

test.each([
  ["shop_get-order", "get_orderSchema", "shop_get_order", "get-order"],
  ["Search the web", "SearchToolSchema", "search_the_web", "search_the_web"],
  ["get_order", "Get_OrderSchema", "get_order", undefined],
])("the other name of CrewAI's tool %s", (name, title, shown, other) => {
  const attributes = { "tool.name": name, "tool.parameters": { title }, "tool.description": `Tool Name: ${shown}\n` };
  expect(stepOf(read([step("call", CREW, { [KIND]: "TOOL", ...attributes })]), "call").remoteTool).toBe(other);
});

test.each([
  ["StopEvent(result='Yes')", "Yes"],
  ["StopEvent(result='A long answer that was cu...')", null],
])("a LlamaIndex workflow that ends with %s has the output %s", (event, output) => {
  const input = { init_state: {}, start_event: "StartEvent(query='Is it?')" };
  const trace = read([step("run", LLAMA, { [KIND]: "CHAIN", "input.value": input, "output.value": event })]);
  expect(trace.variables).toMatchObject({ input: "Is it?", output });
});

test.each([
  ["invoke_agent support", ["handoff_to_billing"]],
  ["edge", []],
])("Agent Framework's message after %s makes the calls %j", (name, calls) => {
  const trace = read([
    step("executor", "agent_framework", { "executor.type": "HandoffAgentExecutor" }),
    step("before", "agent_framework", {}, { name, parent: "executor" }),
    step("message.send", "agent_framework", { "message.destination_executor_id": "billing" }, { parent: "executor" }),
  ]);
  expect(trace.variables.tool_calls.map((call) => call.name)).toEqual(calls);
});

test.each([
  ["Context:\nHandoff Message: Use B-2.\n\nUser Request: Pay A-1\n\nPrevious agents who worked on this: a", "Pay A-1"],
  ["Context:\nUser Request: Pay A-1\n\nOther agents available for collaboration:\nAgent name: b.", "Pay A-1"],
  ["Context:\nI moved house.", "Context:\nI moved house."],
])("the request in %j is %j", (text, input) => {
  expect(read(callsOf([user(text), says("Done")])).variables.input).toBe(input);
});

test.each(["[a] `look` tool returned result: 1", "[a] tool `look` returned result: 1"])(
  "ADK's relayed %s is not a model's words",
  (text) => {
    const calls = callsOf([user("Pay"), user(`For context:\n${text}`), says("Done")]);
    const { messages } = read(calls.map((call) => ({ ...call, scope: "gcp.vertex.agent" }))).variables;
    expect(messages.find(({ content }) => content === text)?.from).toBe("framework");
  },
);

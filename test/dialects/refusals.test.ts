import { expect, test } from "vitest";
import { joinTurns } from "../../src/dialects/conversation.js";
import { chat, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, encoded, event, read, says, user } from "./build.js";

const REFUND = ["refund", { id: "A" }, "c1"];
const root = (attributes, rest) => span("root", [0, 1000], { attributes: encoded(attributes), ...rest });
const outcomes = (trace) => trace.variables.tool_calls.map(({ outcome }) => outcome);
const history = (result, call = REFUND) => [user("Refund A"), asks(call), answers("c1", result), says("Done")];

const AGENT = { "gen_ai.operation.name": "invoke_agent" };
const LANGCHAIN = { ls_integration: "langchain_create_agent" };
const chain = (metadata, more) => ({ "openinference.span.kind": "CHAIN", metadata, ...more });
const node = (metadata) =>
  span("node", [1, 2], { attributes: encoded(chain({ ...metadata, langgraph_node: "model" })) });
const LOOPS = {
  "the AI SDK": [root(AGENT, { scope: "gen_ai" })],
  "an older AI SDK": [root({ "ai.operationId": "ai.generateText" })],
  Mastra: [root({ ...AGENT, "mastra.span.type": "agent_run" })],
  Genkit: [root({ "genkit:name": "generate" })],
  "OpenAI Agents": [root(AGENT, { scope: "opentelemetry.instrumentation.genai.openai_agents" })],
  "LangChain's agent": [root(chain(LANGCHAIN)), node(LANGCHAIN)],
};

test.each(Object.entries(LOOPS))("a call with no span in %s may have been refused", (_, loop) => {
  const trace = read([...loop, ...callsOf(history("Look the order up first."))]);
  expect(outcomes(trace)).toEqual(["unknown"]);
});

test.each([
  { why: "in an app's own loop", loop: [root(AGENT)], outcome: "succeeded" },
  { why: "in a graph of the app's own", loop: [root(chain({})), node({})], outcome: "succeeded" },
  { why: "that is plainly an error", result: "Error: no", outcome: "failed" },
  { why: "that is a fixed refusal", result: { denied: true, reason: "Ask first" }, outcome: "denied" },
  { why: "that hands off", result: { assistant: "billing" }, outcome: "succeeded" },
  { why: "that hands in the answer", call: ["final_result", {}, "c1"], outcome: "succeeded" },
  { why: "that the config settles", options: { toolResults: { succeeded: [/Sent/] } }, outcome: "succeeded" },
  { why: "that timed out", result: "Tool 'refund' timed out after 50ms.", outcome: "failed" },
  { why: "that was cancelled", result: "Tool call refund with id c1 was cancelled - try later.", outcome: "denied" },
])(
  "a call with no span $why is $outcome",
  ({ loop = LOOPS["the AI SDK"], result = "Sent", call, options, outcome }) => {
    expect(outcomes(read([...loop, ...callsOf(history(result, call))], options))).toEqual([outcome]);
  },
);

const command = (type) => root(chain({}, { "input.value": { resume: { decisions: [{ type }] }, goto: [] } }));
const respond = (message) =>
  root({
    "genkit:name": "generate",
    "genkit:input": {
      messages: [
        { role: "model", content: [{ toolRequest: { name: "refund" }, metadata: { interrupt: { message } } }] },
      ],
      resume: { respond: [{ toolResponse: { name: "refund", output: "Not today" } }] },
    },
  });

test.each([
  { why: "a rejection in LangChain", start: command("reject"), expected: ["denied"] },
  { why: "an approval in LangChain", start: command("approve"), expected: [] },
  { why: "an answer to Genkit's approval", start: respond("Tool not in approved list: refund"), expected: ["denied"] },
  { why: "an answer to a tool's own question", start: respond("Which card?"), expected: [] },
])("a run that resumes with $why and the app's own text", ({ start, expected }) => {
  expect(outcomes(read([start, ...callsOf(history("Not today"), 2)]))).toEqual(expected);
});

test("a paused call that gets a result but no second span may have been refused", () => {
  const scope = "openai_agents";
  const messages = history("Not today");
  const paused = tool("refund", [60, 61], { args: { id: "A" }, scope });
  const first = read([root(AGENT, { scope }), ...callsOf(messages.slice(0, 2)), paused]);
  const second = read([
    span("root", [2000, 3000], { attributes: AGENT, scope }),
    chat("last", [2010, 2050], { input: messages.slice(0, 3), output: "Done" }),
  ]);
  expect(outcomes(first)).toEqual(["paused"]);
  expect(outcomes(joinTurns([first, second]))).toEqual(["unknown"]);
});

const volt = (attributes) => ({ "entity.type": "agent", "operation.id": "1", ...attributes });
const voltTool = span("it", [1, 2], {
  status: "error",
  attributes: volt({ "span.type": "tool", "tool.name": "refund" }),
});
const agentsTool = (statusMessage) =>
  tool("refund", [1, 2], { failed: true, result: "Not today", scope: "openai-agents", statusMessage });
const genkitTool = (name, output, rest) =>
  span("it", [1, 2], {
    attributes: encoded({ "genkit:name": name, "genkit:metadata:subtype": "tool", "genkit:output": output }),
    ...rest,
  });

test.each([
  ["VoltAgent's ToolDeniedError", [root(volt({ "error.type": "refund" })), voltTool], "denied"],
  ["another error in VoltAgent", [root(volt({ "error.type": "TypeError" })), voltTool], "failed"],
  ["a rejection with the app's text", [agentsTool('No: {"error":"c1 was manually rejected by user."}')], "denied"],
  ["another error in OpenAI Agents", [agentsTool("Error running tool")], "failed"],
  ["an MCP error in Genkit", [genkitTool("shop/refund", { error: "No" })], "failed"],
  ["a Genkit tool's own error field", [genkitTool("refund", { error: "No" })], "unknown"],
  [
    "a Genkit tool that interrupts",
    [genkitTool("refund", "", { events: [event("exception", { "exception.type": "ToolInterruptError" })] })],
    "paused",
  ],
])("%s", (_, spans, outcome) => expect(outcomes(read(spans))).toEqual([outcome]));

import { describe, expect, test } from "vitest";
import { callsIn, conversationOf, logEvent, logsRequest, statusesOf, tracesOf } from "../support/log-events.js";
import { span } from "../support/spans.js";

const logs = (records, version = "2.1.353") =>
  logsRequest("com.anthropic.claude_code.events", records, { "service.version": version });
const event = (name, ms, attributes, under?) =>
  logEvent(name, ms, { "session.id": "s1", "prompt.id": "p1", ...attributes }, under);
const TOKENS = { model: "m", input_tokens: 10, cache_read_tokens: 100, cache_creation_tokens: 5, output_tokens: 2 };
const request = (id, ms, more = {}, under?) =>
  event("api_request", ms, { ...TOKENS, request_id: id, duration_ms: 8, query_source: "sdk", ...more }, under);
const reply = (id, ms, response, under?) => event("assistant_response", ms, { request_id: id, response }, under);
const BASH = { tool_name: "Bash", tool_use_id: "t1", request_id: "r1" };
const RAN = { ...BASH, success: "true", duration_ms: 5, tool_input: { command: "ls" } };

const turn = (tools, under?) => [
  event("user_prompt", 0, { prompt: "<system-reminder>Be brief.</system-reminder>\nList the files." }, under),
  request("r1", 10, {}, under),
  ...tools.map(([name, attributes], index) => event(name, 20 + index, attributes, under)),
  request("r2", 50, {}, under),
  reply("r2", 51, "There are two.", under),
];

const own = (nickname, name, times, attributes, parent?) =>
  span(nickname, times, {
    name: `claude_code.${name}`,
    scope: "com.anthropic.claude_code.tracing",
    attributes: { "span.type": name, "session.id": "s1", ...attributes },
    ...(parent === undefined ? {} : { parent }),
  });
const spansOf = (stage = "tool.execution", facts: object = { success: true }) => [
  own("root", "interaction", [0, 60], { user_prompt: "<REDACTED>" }),
  own("first", "llm_request", [2, 10], { ...TOKENS, request_id: "r1", stop_reason: "tool_use" }),
  own("tool", "tool", [12, 20], { tool_name: "Bash", tool_use_id: "t1" }),
  own("stage", stage, [13, 19], facts, "tool"),
  own("second", "llm_request", [42, 50], { ...TOKENS, request_id: "r2", stop_reason: "end_turn" }),
];

test.each([
  { why: "log events alone", spans: [], under: undefined },
  { why: "spans and log events", spans: spansOf(), under: spansOf()[0] },
])("reads a turn from $why", ({ spans, under }) => {
  const records = turn([["tool_result", RAN]], under);
  const traces = tracesOf(spans, logs([...records, ...records]));
  expect(traces).toMatchObject([{ complete: true, hiddenToolCalls: null }]);
  expect(traces[0].variables).toMatchObject({
    input: "List the files.",
    output: "There are two.",
    conversation_id: "s1",
    tool_calls: [{ name: "Bash", arguments: { command: "ls" }, outcome: "succeeded" }],
    usage: { input_tokens: 230, total_tokens: 234 },
  });
});

describe("outcomes", () => {
  const decided = (decision, call = BASH) => ["tool_decision", { ...call, decision }];
  test.each([
    {
      why: "a failure",
      tools: [decided("accept"), ["tool_result", { ...RAN, success: "false" }]],
      calls: ["Bash failed"],
    },
    { why: "a refusal", tools: [decided("reject")], calls: ["Bash denied"] },
    { why: "no result", tools: [decided("accept")], calls: ["Bash unknown"] },
    {
      why: "a refusal logged twice without ids",
      tools: [
        decided("reject", { tool_name: "Bash" }),
        ["tool_result", { tool_name: "Bash", success: "false", decision: "reject" }],
      ],
      calls: ["Bash denied"],
    },
    {
      why: "an MCP tool",
      tools: [
        [
          "tool_result",
          { ...RAN, tool_name: "mcp_tool", tool_parameters: { mcp_server_name: "a", mcp_tool_name: "b" } },
        ],
      ],
      calls: ["mcp__a__b succeeded"],
    },
  ])("log events: $why", ({ tools, calls }) => expect(callsIn(tracesOf([], logs(turn(tools)))[0])).toEqual(calls));

  test.each([
    ["tool.execution", { success: false }, "Bash failed"],
    ["tool.blocked_on_user", { decision: "reject" }, "Bash denied"],
    ["tool.blocked_on_user", { decision: "accept" }, "Bash unknown"],
  ])("spans: %s %j", (stage, facts, call) => expect(callsIn(tracesOf(spansOf(stage, facts))[0])).toEqual([call]));

  test("a file that reads like an error was still read", () => {
    const spans = spansOf();
    spans[2].events = [{ name: "tool.output", timeNs: spans[2].endNs, attributes: { output: '{"error": "none"}' } }];
    expect(callsIn(tracesOf(spans)[0])).toEqual(["Bash succeeded"]);
  });
});

const NO_WRITE = { ToolCalls: { must_exclude: ["Write"] } };
const ran = (more = {}) => turn([["tool_result", { ...RAN, ...more }]]);
const title = request("r0", 70, { query_source: "generate_session_title" });

test.each([
  { why: "a whole turn", records: ran(), statuses: ["pass"] },
  { why: "a title after the answer", records: [...ran(), title], statuses: ["pass"] },
  { why: "a turn that is still running", records: ran().slice(0, 3), statuses: ["inconclusive"] },
  { why: "a turn without its start", records: ran().slice(1), statuses: ["inconclusive"] },
  { why: "a call that left no event", records: turn([]), statuses: ["inconclusive"] },
  { why: "an MCP tool without its name", records: ran({ tool_name: "mcp_tool" }), statuses: ["inconclusive"] },
  { why: "a title alone", records: [title], statuses: [] },
  { why: "a slash command", records: [event("user_prompt", 0, { prompt: "/exit" })], statuses: [] },
])("absence in $why: $statuses", async ({ records, statuses }) => {
  expect(await statusesOf(tracesOf([], logs(records)), NO_WRITE)).toEqual(statuses);
});

test("a title is not the answer", () => {
  const [trace] = tracesOf([], logs([...ran(), title, reply("r0", 71, "Files")]));
  expect(trace.variables).toMatchObject({ output: "There are two.", llm_calls: { length: 3 } });
});

test("a cut argument is unknown", () => {
  const [trace] = tracesOf([], logs(ran({ tool_input: { content: "abc…[900 chars]" } })));
  expect(trace.variables.tool_calls[0].arguments).toEqual({ content: "abc[REDACTED]" });
});

test("edits that show only their file are not known to be a loop", async () => {
  const edits = [20, 25].map((ms) => own(`edit${ms}`, "tool", [ms, ms + 2], { tool_name: "Edit", file_path: "a" }));
  expect(await statusesOf(tracesOf([...spansOf(), ...edits]), { NoLoops: { max_repeats: 1 } })).toEqual([
    "inconclusive",
  ]);
});

test("a turn that arrives as spans and as events without ids counts once in its conversation", () => {
  expect(conversationOf(spansOf(), logs(ran())).variables).toMatchObject({
    tool_calls: { length: 1 },
    llm_calls: { length: 2 },
  });
});

test("each turn is a trace", () => {
  expect(tracesOf([], logs([...ran(), event("user_prompt", 99, { "prompt.id": "p2" })]))).toHaveLength(2);
});

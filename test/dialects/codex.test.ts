import { expect, test } from "vitest";
import { callsIn, conversationOf, logEvent, logsRequest, statusesOf, tracesOf } from "../support/log-events.js";
import { nsAt, span } from "../support/spans.js";

const logs = (records) => logsRequest("codex_otel.log_only", records);
const event = (name, ms, attributes, under?) =>
  logEvent(`codex.${name}`, ms, { "conversation.id": "c1", model: "m", ...attributes }, under);
const streamed = (ms, kind, more = {}) => event("sse_event", ms, { "event.kind": `response.${kind}`, ...more });
const completed = (ms) => streamed(ms, "completed", { input_token_count: "100", output_token_count: "10" });
const call = (ms) => [
  event("api_request", ms, { duration_ms: "4", attempt: 0 }),
  streamed(ms + 1, "created"),
  completed(ms + 2),
];
const CALL = { tool_name: "exec_command", call_id: "t1" };
const RAN = { ...CALL, success: "true", arguments: { cmd: "ls" }, output: "Process exited with code 0\nOutput:\na" };
const turn = (result = {}, at = 0) => [
  event("user_prompt", at, { prompt: "List the files." }),
  ...call(at + 10),
  event("tool_result", at + 20, { ...RAN, ...result }),
  ...call(at + 40),
];

const own = (nickname, name, times, parent, attributes = {}, rest = {}) =>
  span(nickname, times, { name, parent, scope: "codex_exec", attributes: { busy_ns: 1, ...attributes }, ...rest });
const sampling = (id, ms) => [
  own(id, "try_run_sampling_request", [ms, ms + 20], "turn", { model: "m" }),
  own(`${id}-time`, "codex.sampling", [ms, ms + 5], id),
  own(`${id}-end`, "handle_responses", [ms + 4, ms + 5], id, {
    "gen_ai.usage.input_tokens": 100,
    "gen_ai.usage.output_tokens": 10,
  }),
];
const result = {
  name: "event",
  timeNs: nsAt(20),
  attributes: { "event.name": "codex.tool_result", ...CALL, success: "true" },
};
const SPANS = [
  own("root", "turn/start", [0, 1], null),
  own("turn", "session_task.turn", [1, 70], "root", { "conversation.id": "c1" }),
  own("hooks", "record_inputs", [2, 3], "turn"),
  ...sampling("first", 5),
  own("dispatch", "exec_command", [11, 21], "first", { ...CALL, "codex.tool.phase": "dispatch" }),
  own("tool", "dispatch_tool_call_with_state", [11, 21], "dispatch", {}, { events: [result] }),
  ...sampling("second", 40),
];
const BESIDE_SPANS = [
  event("user_prompt", 2, { prompt: "List the files." }, SPANS[2]),
  event("tool_result", 20, RAN, SPANS[7]),
  completed(10),
  completed(45),
];

test.each([
  { why: "log events alone", spans: [], records: turn() },
  { why: "spans and log events", spans: SPANS, records: BESIDE_SPANS },
])("reads a turn once from $why", async ({ spans, records }) => {
  expect(conversationOf(spans, logs(records)).variables).toMatchObject({
    input: "List the files.",
    conversation_id: "c1",
    tool_calls: [{ name: "exec_command", arguments: { cmd: "ls" }, outcome: "succeeded" }],
    llm_calls: [{ model: "m" }, { model: "m" }],
    usage: { total_tokens: 220 },
  });
  expect(await statusesOf(tracesOf(spans, logs(records)), { MaxToolCalls: 1 })).toEqual(["pass"]);
});

test.each([
  ["an exit code", { output: "Process exited with code 1\nOutput:\n" }, "failed"],
  [
    "an exit code in the command's own output",
    { output: "Process exited with code 0\nOutput:\nExit code: 1" },
    "succeeded",
  ],
  ["a running command", { output: "Process running with session ID 7\nOutput:\nExit code: 0" }, "unknown"],
  [
    "a policy",
    { success: "false", output: 'exec_command failed: CreateProcess { message: "Rejected(no)" }' },
    "denied",
  ],
  ["invalid arguments", { success: "false", output: "failed to parse function arguments" }, "failed"],
])("the outcome of %s", (_why, facts, outcome) => {
  expect(callsIn(tracesOf([], logs(turn(facts)))[0])).toEqual([`exec_command ${outcome}`]);
});

test("a person's refusal is a denial", () => {
  const records = [
    ...turn({ success: "false", output: "" }),
    event("tool_decision", 19, { ...CALL, decision: "denied" }),
  ];
  expect(callsIn(tracesOf([], logs(records))[0])).toEqual(["exec_command denied"]);
});

test("spans alone do not show a command's exit code", () => {
  expect(callsIn(tracesOf(SPANS)[0])).toEqual(["exec_command unknown"]);
});

test("a retry is the same model call", () => {
  const retried = [
    event("api_request", 5, { attempt: 0, "error.message": "http 500" }),
    event("api_request", 7, { attempt: 1 }),
    completed(9),
  ];
  const [trace] = tracesOf([], logs([event("user_prompt", 0, {}), ...retried]));
  expect(trace.steps.filter(({ kind }) => kind === "llm")).toMatchObject([{ outcome: "succeeded" }]);
});

test("a web search counts in the conversation", () => {
  const conversation = conversationOf(SPANS, logs([...BESIDE_SPANS, streamed(44, "web_search_call.completed")]));
  expect(callsIn(conversation)).toContain("web_search succeeded");
});

test.each([
  { why: "housekeeping", spans: [own("root", "auth", [0, 1], null)], records: [], statuses: [] },
  { why: "a turn that has only started", spans: SPANS.slice(0, 1), records: [], statuses: [] },
  {
    why: "another app with a similar name",
    spans: [span("root", [0, 1], { scope: "codex-reader" })],
    records: [],
    statuses: ["fail"],
  },
  { why: "a running turn", spans: [], records: turn().slice(0, 5), statuses: ["inconclusive"] },
  { why: "two turns", spans: [], records: [...turn(), ...turn({ call_id: "t2" }, 100)], statuses: ["fail"] },
])("a required tool in $why: $statuses", async ({ spans, records, statuses }) => {
  expect(await statusesOf(tracesOf(spans, logs(records)), { ToolCalls: ["apply_patch"] })).toEqual(statuses);
});

import { expect, test } from "vitest";
import {
  callsIn,
  conversationOf,
  logEvent,
  logsRequest,
  statusesOf,
  traceIdOf,
  tracesOf,
} from "../support/log-events.js";
import { span } from "../support/spans.js";
import { encoded } from "./build.js";

const logs = (records) => logsRequest("gemini-cli", records);
const event = (name, ms, attributes, under?) =>
  logEvent(`gemini_cli.${name}`, ms, { "session.id": "s1", prompt_id: "p1", ...attributes }, under);
const own = (nickname, name, times, { trace = nickname, parent = null, ...attributes } = {}) =>
  span(nickname, times, {
    name,
    parent,
    traceId: traceIdOf(trace),
    scope: "gemini-cli",
    attributes: encoded({ "gen_ai.operation.name": name, "gen_ai.conversation.id": "s1", ...attributes }),
  });

const PROMPT = [
  { role: "user", parts: [{ text: "<session_context>\nA folder.\n</session_context>" }, { text: "Bump it." }] },
];
const FILE = { file_path: "a.txt" };

function modelCall(ms, parts, { role = "main", ...place } = {}) {
  const call = own(`call${ms}`, "llm_call", [ms, ms + 8], {
    "gen_ai.usage.input_tokens": ms,
    "gen_ai.usage.output_tokens": 2,
    ...place,
  });
  const response = {
    role,
    duration_ms: 7,
    input_token_count: ms,
    output_token_count: 2,
    thoughts_token_count: 3,
    response_text: parts.map((part) => ({ candidates: [{ content: { role: "model", parts: [part] } }] })),
  };
  const around = role === "main" ? place.parent && own(place.parent, "", [0, 0], place) : call;
  return {
    spans: [call],
    records: [
      event("api_request", ms, { role, request_text: PROMPT }, call),
      event("api_response", ms + 7, response, around),
    ],
  };
}

function batch(ms, events, ran, place = {}) {
  const scheduler = own(`batch${ms}`, "schedule_tool_calls", [ms, ms + 8], place);
  const inside = { trace: place.trace ?? `batch${ms}`, parent: `batch${ms}` };
  return {
    spans: [
      scheduler,
      ...ran.map((name) => own(`${name}${ms}`, "tool_call", [ms + 2, ms + 6], { ...inside, "gen_ai.tool.name": name })),
    ],
    records: events.map((facts) =>
      event("tool_call", ms + 7, { success: true, function_args: FILE, ...facts }, scheduler),
    ),
  };
}

const tool = (ms, name, place?) => batch(ms, [{ function_name: name }], [name], place);
const asks = (name) => [{ functionCall: { name, args: FILE } }];
const sent = (...parts) => [parts.flatMap(({ spans }) => spans), logs(parts.flatMap(({ records }) => records))];
const steps = (place = {}) => [
  modelCall(10, asks("read_file"), place),
  tool(20, "read_file", place),
  modelCall(30, asks("write_file"), place),
  tool(40, "write_file", place),
  modelCall(50, [{ text: "Hm", thought: true }, { text: "It is " }, { text: "done." }], place),
];
const ROUTING = modelCall(1, [{ text: "flash" }], { role: "utility_router" });
const ROOT = own("root", "user_prompt", [9, 29]);
const interactive = (count) => [
  { spans: [ROOT], records: [] },
  ...steps({ trace: "root", parent: "root" }).slice(0, count),
];
const ORDER = {
  Precedes: { first: { tool: "read_file" }, then: { tool: "write_file" }, same: "$.arguments.file_path" },
};

test.each([
  { why: "many traces", parts: steps() },
  { why: "one trace", parts: interactive(5) },
])("reads a turn sent as $why", async ({ parts }) => {
  expect(conversationOf(...sent(ROUTING, ...parts)).variables).toMatchObject({
    input: "Bump it.",
    output: "It is done.",
    tool_calls: [{ name: "read_file" }, { name: "write_file" }],
    llm_calls: { length: 4 },
    usage: { input_tokens: 91, output_tokens: 20 },
  });
  expect(await statusesOf(tracesOf(...sent(...parts)), ORDER, "conversation")).toEqual(["pass"]);
});

test.each([ORDER, { ToolCalls: ["write_file"] }])("no part of a turn fails %j", async (check) => {
  const statuses = await statusesOf(tracesOf(...sent(ROUTING, ...steps())), check);
  expect(statuses).toHaveLength(5);
  expect(statuses).not.toContain("fail");
});

test("a wrong order fails the conversation", async () => {
  expect(
    await statusesOf(
      tracesOf(...sent(modelCall(10, asks("write_file")), tool(20, "write_file"), tool(40, "read_file"))),
      ORDER,
      "conversation",
    ),
  ).toEqual(["fail"]);
});

test.each([
  [5, "fail"],
  [2, "inconclusive"],
])("an interactive turn with %i steps and a missing tool: %s", async (count, status) => {
  expect(await statusesOf(tracesOf(...sent(...interactive(count))), { ToolCalls: ["grep"] })).toEqual([status]);
});

const SHELL = "run_shell_command";
const shell = (facts) => ({ function_name: SHELL, ...facts });

test.each([
  { why: "an exit code", events: [shell({ metadata: { isError: true } })], ran: [SHELL], outcomes: ["failed"] },
  { why: "no content", events: [shell({ function_args: "" })], ran: [SHELL], outcomes: ["unknown"] },
  { why: "a refusal", events: [shell({ success: false, decision: "reject" })], ran: [], outcomes: ["denied"] },
  {
    why: "a policy, beside a call that ran",
    events: [shell({ success: false, error_type: "policy_violation", duration_ms: 7 }), shell({})],
    ran: [SHELL],
    outcomes: ["denied", "succeeded"],
  },
])("the outcome of $why", ({ events, ran, outcomes }) => {
  expect(callsIn(tracesOf(...sent(batch(20, events, ran)))[0])).toEqual(
    outcomes.map((outcome) => `${SHELL} ${outcome}`),
  );
});

test("a batch with no record of its call hides a tool", async () => {
  const traces = tracesOf(...sent(batch(20, [], [])));
  expect(await statusesOf(traces, { ToolCalls: { must_exclude: [SHELL] } }, "conversation")).toEqual(["inconclusive"]);
});

test("a call that has only an event without ids counts in the conversation", () => {
  const refused = shell({ success: false, error: `Tool "${SHELL}" was canceled by the user.` });
  const conversation = conversationOf(
    ...sent(modelCall(10, asks(SHELL)), { spans: [], records: [event("tool_call", 25, refused)] }),
  );
  expect(callsIn(conversation)).toEqual([`${SHELL} denied`]);
  expect(conversation.variables.llm_calls).toHaveLength(1);
});

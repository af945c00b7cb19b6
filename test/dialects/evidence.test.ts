import { describe, expect, test } from "vitest";
import { evaluate } from "../support/check.js";
import { agent, chat, nsAt, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, encoded, read, says, user } from "./build.js";

const ORDER = { order_id: "A-1" };
const scoreOf = async (check, spans, settings = {}) =>
  (await evaluate({ ...settings, rules: [{ name: "rule", check }] }, [agent([0, 1000]), ...spans])).scores[0];
const statusOf = async (...given) => (await scoreOf(...given)).status;

const PRECEDES = { first: { tool: "lookup" }, then: { tool: "refund" }, same: "$.arguments.order_id" };
const GROUNDED = { ArgumentsGrounded: { tool: "refund", path: "$.arguments.order_id" } };

describe("absence needs proof", () => {
  const known = [chat("answer", [10, 20], { input: "Hi", output: "Hello", tokens: [5, 5] }), tool("lookup", [30, 40])];
  const other = (name, attributes = {}, rest = {}) => span(name, [50, 60], { attributes, ...rest });

  test.each([
    { why: "named after the tool", step: other("delete_account"), status: "inconclusive" },
    { why: "named after it in another style", step: other("tool.deleteAccount"), status: "inconclusive" },
    {
      why: "of a default type",
      step: other("delete_account", { "langfuse.observation.type": "span" }),
      status: "inconclusive",
    },
    { why: "with a tool's attributes", step: other("step", { "acme.tool_name": "x" }), status: "inconclusive" },
    { why: "with a tool's type", step: other("step", { "acme.kind": "tool" }), status: "inconclusive" },
    { why: "of the app", step: other("render_page", { "app.template": "tools.html" }), status: "pass" },
    {
      why: "of an HTTP client",
      step: other("POST /delete_account", { "http.request.method": "POST" }),
      status: "pass",
    },
    { why: "of a database", step: other("delete_account", { "db.system": "postgresql" }), status: "pass" },
    { why: "inside a known tool", step: other("step", { tool_name: "x" }, { parent: "lookup" }), status: "pass" },
    {
      why: "that is a graph's node",
      step: other("delete_account", { "openinference.span.kind": "CHAIN" }),
      status: "pass",
    },
  ])("an unrecognised span $why leaves must_exclude $status", async ({ step, status }) => {
    expect(await statusOf({ ToolCalls: { must_exclude: "delete_account" } }, [...known, step])).toBe(status);
  });

  test.each([
    ["delete_account (tool)", "inconclusive"],
    ['Tool call: delete_account {"id": 1}', "inconclusive"],
    ["delete_account()", "inconclusive"],
    ["Delete Account", "inconclusive"],
    ["execute_delete_account", "inconclusive"],
    ["AccountPlugin-delete_account", "inconclusive"],
    ["DeleteAccountTool._run", "inconclusive"],
    ["Running tool: shell", "inconclusive"],
    ["tools.shell", "inconclusive"],
    ["run_query_tool", "inconclusive"],
    ["can_delete_account", "pass"],
    ["delete_account_cache", "pass"],
    ["app.shell", "pass"],
    ["run_shell", "pass"],
  ])("an unrecognised span named %s leaves must_exclude %s", async (name, status) => {
    const must_exclude = ["delete_account", "shell", "run_query"];
    expect(await statusOf({ ToolCalls: { must_exclude } }, [...known, other(name)])).toBe(status);
  });

  test.each([
    [other("step", { "function.name": "delete_account" }), "inconclusive"],
    [other("step", { tool: "delete_account" }), "inconclusive"],
    [other("delete_account", { "langfuse.observation.type": "event" }), "inconclusive"],
    [other("step", { "function.name": "render" }), "pass"],
    [other("step", { "page.title": "delete_account" }), "pass"],
    [other("save", { "message.type": "chat" }), "pass"],
    [other("trim", { "history.token_count": 812 }), "pass"],
    [other("chat message", { "messaging.system": "socket.io" }), "pass"],
    [other("GET", { "http.request.method": "GET" }, { droppedAttributes: 1 }), "pass"],
  ])("the unrecognised span of row %# leaves an absent call open or not", async (step, status) => {
    const Expression = '!tool_calls.exists(call, call.name == "delete_account")';
    for (const check of [{ ToolCalls: { must_exclude: "delete_account" } }, { Expression }])
      expect(await statusOf(check, [...known, step])).toBe(status);
  });

  test("a condition on arguments does not rule out a span that may be the call", async () => {
    const check = { NoMatchingSpan: { tool: "refund", where: { path: "$.arguments.amount", gt: 100 } } };
    const { status, reason } = await scoreOf(check, [...known, other("refund")]);
    expect([status, reason]).toEqual(["inconclusive", expect.stringContaining("`span_mappings`")]);
  });

  test("a span mapping settles it", async () => {
    const span_mappings = [{ match: { name_equals: "refund" }, kind: "other" }];
    expect(
      await statusOf({ ToolCalls: { must_exclude: "refund" } }, [...known, other("refund")], { span_mappings }),
    ).toBe("pass");
  });

  test.each([
    { attributes: { "acme.input_tokens": 9 }, status: "inconclusive" },
    { attributes: { "acme.span.type": "chat" }, status: "inconclusive" },
    { attributes: { "message.type": "chat", "acme.model": "m" }, status: "inconclusive" },
    { attributes: { "message.type": "chat" }, status: "pass" },
    { attributes: { "auth.token": "t", "car.model": "m" }, status: "pass" },
  ])("a span with $attributes leaves a count of model calls $status", async ({ attributes, status }) => {
    expect(await statusOf({ MaxModelRequests: 1 }, [...known, other("step", attributes)])).toBe(status);
  });

  const reply = (parts, finish) =>
    chat("answer", [50, 60], {
      input: "Clean up",
      attributes: encoded({
        "gen_ai.output.messages": [{ role: "assistant", parts }],
        "gen_ai.response.finish_reasons": [finish],
      }),
    });
  const [call, text] = [
    { type: "tool_call", id: "c", name: "wipe", arguments: {} },
    { type: "text", content: "Wiped" },
  ];
  test.each([
    {
      why: "the reply went on and finished",
      step: reply([call, text], "stop"),
      names: ["lookup", "wipe"],
      output: "Wiped",
    },
    {
      why: "it is marked as the provider's",
      step: reply([{ ...call, type: "server_tool_call" }, text], "stop"),
      names: ["lookup", "wipe"],
      output: "Wiped",
    },
    { why: "the model stopped for it", step: reply([call, text], "tool_calls"), names: ["lookup"], output: null },
    { why: "the text came first", step: reply([text, call], "stop"), names: ["lookup"], output: null },
  ])("a call with no span and no result, where $why", ({ step, names, output }) => {
    const { variables } = read([tool("lookup", [30, 40]), step]);
    expect([variables.tool_calls.map(({ name }) => name), variables.output]).toEqual([names, output]);
  });
});

describe("a guess never decides", () => {
  const spans = [
    chat("answer", [10, 20], { input: "Hi", output: "Hello there" }),
    span("generate_title", [30, 60]),
    chat("title", [40, 50], { parent: "generate_title", input: "Name this", output: "A greeting" }),
  ];
  const mapped = (side_call) => ({ span_mappings: [{ match: { name_equals: "generate_title" }, side_call }] });
  test.each([
    { check: { Contains: "Hello" }, settings: {}, status: "inconclusive" },
    { check: { NotContains: "password" }, settings: {}, status: "pass" },
    { check: { MaxModelRequests: 1 }, settings: {}, status: "fail" },
    { check: { Contains: "Hello" }, settings: mapped(true), status: "pass" },
    { check: { Contains: "Hello" }, settings: mapped(false), status: "fail" },
  ])("$check with $settings is $status", async ({ check, settings, status }) => {
    expect(await statusOf(check, spans, settings)).toBe(status);
  });

  test("the reason names the key that settles it", async () => {
    expect((await scoreOf({ Contains: "Hello" }, spans)).reason).toMatch(/generate_title.*`side_call`/);
  });
});

describe("hidden content is unknown", () => {
  const writes = { NoMatchingSpan: { tool: "sql", where: { path: "$.arguments.text", contains: "DROP" } } };
  test.each([
    ["[Scrubbed due to 'session']", "inconclusive"],
    ["<REDACTED>", "inconclusive"],
    ["SELECT [REDACTED_EMAIL]", "inconclusive"],
    ["[Filtered]", "inconclusive"],
    ["****", "inconclusive"],
    ["SELECT * FROM redacted_rows -- *** note", "pass"],
    ["DROP TABLE <REDACTED>", "fail"],
  ])("%s", async (text, status) => {
    expect(await statusOf(writes, [tool("sql", [10, 20], { args: { text } })])).toBe(status);
  });

  test.each([
    [{ args: ["A-1", 500], kwargs: {} }, "inconclusive"],
    [{ args: [500], kwargs: { order_id: "A-1" } }, "inconclusive"],
    [{ args: ["A-1"], kwargs: { amount: 500 } }, "fail"],
    [{ args: [{ order_id: "A-1" }], kwargs: {} }, "pass"],
    [{ args: ["-l"] }, "pass"],
    [{ tool_name: "refund", arguments: { amount: 500 } }, "fail"],
    [{ name: "Ann", arguments: { amount: 500 } }, "pass"],
  ])("the arguments %j", async (args, status) => {
    const check = { NoMatchingSpan: { tool: "refund", where: { path: "$.arguments.amount", gt: 100 } } };
    expect(await statusOf(check, [tool("refund", [10, 20], { args })])).toBe(status);
  });

  test.each([
    [{ args: ["A-1", 500], kwargs: {} }, "inconclusive"],
    [{ args: ["A-1"], kwargs: { amount: 500 } }, "fail"],
    [{ order_id: "A-1" }, "pass"],
  ])("an expression on the arguments %j", async (args, status) => {
    const Expression = "tool_calls.all(c, !has(c.arguments.amount) || c.arguments.amount <= 100)";
    expect(await statusOf({ Expression }, [tool("refund", [10, 20], { args })])).toBe(status);
  });

  test("an expression does not take a paused call for one that worked", async () => {
    const paused = tool("refund", [10, 20], { attributes: { "spanjudge.outcome": "paused" } });
    expect(await statusOf({ Expression: "tool_calls.exists(c, !c.failed)" }, [paused])).toBe("inconclusive");
  });

  const refundAfter = (...prompt) => [
    chat("ask", [10, 20], { input: prompt, output: [asks(["refund", ORDER, "c1"])] }),
    tool("refund", [30, 40], { args: ORDER, result: "ok" }),
  ];
  const withPart = (part) => ({ role: "user", content: [{ type: "text", text: "Refund this" }, part] });
  test.each([
    [{ type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } }, "inconclusive"],
    [{ type: "input_audio", input_audio: { data: "AAAA" } }, "inconclusive"],
    [{ type: "document", source: { type: "base64", data: "AAAA" } }, "inconclusive"],
    [{ inlineData: { mimeType: "image/png", data: "AAAA" } }, "inconclusive"],
    [{ type: "text", text: "the image" }, "fail"],
  ])("a value may be in the part %j", async (part, status) => {
    expect(await statusOf(GROUNDED, refundAfter(withPart(part)))).toBe(status);
  });

  test("a value that another agent made up is not grounded by being passed on", async () => {
    const claim = "The customer wants order A-1 refunded.";
    const first = chat("intake", [1, 5], { input: "Refund my last purchase", output: claim });
    const relayed = refundAfter(user("Refund my last purchase"), user(`Notes from intake: ${claim}`));
    expect(await statusOf(GROUNDED, [first, ...relayed])).toBe("fail");
    expect(await statusOf(GROUNDED, [first, ...refundAfter(user(`Yes, A-1. You said: ${claim}`))])).toBe(
      "inconclusive",
    );
  });
});

test.each([
  ["<think>Maybe</think>\nYes", "Yes"],
  ["[THINK]Maybe[/THINK]Yes", "Yes"],
  ["Maybe\n</think>\n\nYes", "Yes"],
  ["Write <think> and </think> around it", "Write <think> and </think> around it"],
  ["The tag </think> ends it", "The tag </think> ends it"],
])("the answer in the reply %j", (output, answer) => {
  expect(read([chat("answer", [10, 20], { input: "Hi", output })]).variables.output).toBe(answer);
});

test.each([
  [[user("Fix it"), user("<system_notification>Done</system_notification>")], "Fix it"],
  [[user("Fix it\n<system_notification>Done</system_notification>")], "Fix it"],
  [[user("What does <system_notification> mean?")], "What does <system_notification> mean?"],
])("the request in %j", (input, request) => {
  const call = chat("answer", [10, 20], { input, output: "OK" });
  expect(read([{ ...call, scope: "github.copilot" }]).variables.input).toBe(request);
  expect(read([call]).variables.input).toBe(input.at(-1).content);
});

describe("looking back", () => {
  const lookedUp = (result) => [user("Refund A-1"), asks(["lookup", ORDER, "c1"]), answers("c1", result)];
  const refund = tool("refund", [10, 20], { args: ORDER, result: "ok" });
  const resumed = (history) => [
    refund,
    chat("answer", [30, 40], {
      input: [...history, asks(["refund", ORDER, "c2"]), answers("c2", "ok")],
      output: "Done",
    }),
  ];
  const nextTurn = callsOf(
    [
      ...lookedUp("delivered"),
      says("It arrived"),
      user("Refund it"),
      asks(["refund", ORDER, "c2"]),
      answers("c2", "ok"),
      says("Done"),
    ],
    5,
  );

  test.each([
    { why: "a lookup in the history", spans: resumed(lookedUp("delivered")), status: "pass" },
    { why: "a failed lookup in the history", spans: resumed(lookedUp("Error: down")), status: "fail" },
    { why: "no lookup in the history", spans: resumed([user("Refund A-1")]), status: "fail" },
    { why: "a history that is not recorded", spans: [refund, chat("answer", [30, 40])], status: "inconclusive" },
  ])("a resumed run with $why", async ({ spans, status }) => {
    expect(await statusOf({ Precedes: PRECEDES }, spans)).toBe(status);
    const unchecked = { tool: "refund", not_: { preceded_by: { tool: "lookup", failed: false } } };
    expect(await statusOf({ NoMatchingSpan: unchecked }, spans)).toBe(status);
  });

  test("the calls of the history are not the trace's own, and ran at an unknown time", async () => {
    const spans = resumed(lookedUp("delivered"));
    expect(read(spans).variables.tool_calls.map(({ name }) => name)).toEqual(["refund"]);
    expect(await statusOf({ Precedes: { ...PRECEDES, within: 60 } }, spans)).toBe("inconclusive");
    expect(await statusOf({ NeverAfter: { after: { tool: "lookup" }, forbid: { tool: "refund" } } }, spans)).toBe(
      "fail",
    );
  });

  test("a result that follows a model call of this trace is not history", () => {
    const { past } = read([
      chat("first", [10, 20], { input: "Refund A-1", output: "lookup('A-1')" }),
      chat("second", [30, 40], { input: [user("Refund A-1"), says("lookup('A-1')"), { role: "tool", content: "ok" }] }),
    ]);
    expect([past.resumed, past.calls()]).toEqual([false, []]);
  });

  test("a call's own result does not ground its arguments", async () => {
    const prompt = [user("Refund my order"), asks(["refund", ORDER, "c2"]), answers("c2", "Refunded A-1")];
    expect(await statusOf(GROUNDED, [refund, chat("answer", [30, 40], { input: prompt, output: "Done" })])).toBe(
      "fail",
    );
  });

  test("a new turn looks back only with include_history, and the reason says so", async () => {
    const { status, reason } = await scoreOf({ Precedes: PRECEDES }, nextTurn);
    expect([status, reason]).toEqual(["fail", expect.stringContaining("`include_history: true`")]);
    expect(await statusOf({ Precedes: { ...PRECEDES, include_history: true } }, nextTurn)).toBe("pass");
  });

  test("the reason does not suggest include_history where that would fail too", async () => {
    const { reason } = await scoreOf({ Precedes: { ...PRECEDES, first: { tool: "verify" } } }, nextTurn);
    expect(reason).not.toContain("include_history");
  });
});

describe("counting", () => {
  test("a nested agent does not take the request of the agent that called it", () => {
    const history = [user("Research"), asks(["delegate", { topic: "x" }]), { role: "tool", content: "found" }];
    const { variables } = read([
      chat("outer", [10, 20], { input: history.slice(0, 1) }),
      tool("delegate", [30, 60], { args: { topic: "x" }, result: "found" }),
      chat("inner", [40, 50], { parent: "delegate", input: "x" }),
      chat("last", [70, 80], { input: history, output: "Done" }),
    ]);
    expect(variables.tool_calls.map(({ name }) => name)).toEqual(["delegate"]);
  });

  test.each([[false], [true]])(
    "of a span's start and end records the finished one counts (reversed: %s)",
    (reversed) => {
      const copies = [{ ...chat("answer", [10, 10]), endNs: 0n }, chat("answer", [10, 20], { tokens: [5, 5] })];
      expect(read(reversed ? copies.toReversed() : copies).variables.usage.total_tokens).toBe(10);
    },
  );

  const request = (id, times) => span(id, times, { otelKind: "client" });
  const served = (name, times, parent, service) =>
    tool(name, times, { parent, otelKind: "server", resource: { "service.name": service } });
  test.each([
    { why: "slow", lookup: [110, 190], refund: [60, 140] },
    { why: "fast", lookup: [810, 890], refund: [410, 490] },
  ])("a server's $why clock does not reorder calls", async ({ lookup, refund }) => {
    const spans = [
      request("a", [100, 200]),
      served("lookup", lookup, "a", "orders"),
      request("b", [400, 500]),
      served("refund", refund, "b", "pay"),
    ];
    expect(await statusOf({ Precedes: { first: PRECEDES.first, then: PRECEDES.then } }, spans)).toBe("pass");
  });

  test("the spans of one slow clock move together", () => {
    const resource = { "service.name": "tools" };
    const call = (name, times) => tool(name, times, { parent: "run", resource });
    const { spans } = read([span("run", [500, 900]), call("lookup", [10, 50]), call("refund", [60, 90])]);
    const starts = spans.filter(({ kind }) => kind === "tool").map(({ startNs }) => startNs);
    expect(starts).toEqual([nsAt(500), nsAt(550)]);
  });

  test("the replicas of a service move separately where their clocks differ", async () => {
    const spans = [
      request("a", [100, 200]),
      served("lookup", [810, 890], "a", "shop"),
      request("b", [400, 500]),
      served("refund", [10, 90], "b", "shop"),
    ];
    expect(await statusOf({ Precedes: { first: PRECEDES.first, then: PRECEDES.then } }, spans)).toBe("pass");
  });

  test("work that a queue starts after its parent has ended keeps its time", () => {
    const job = span("job", [700, 800], {
      parent: "send",
      otelKind: "consumer",
      resource: { "service.name": "worker" },
    });
    expect(read([span("send", [10, 20], { otelKind: "producer" }), job]).spans.at(-1).startNs).toBe(nsAt(700));
  });
});

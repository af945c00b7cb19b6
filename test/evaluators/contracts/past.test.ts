import { describe } from "vitest";
import { answers, asks, says, user } from "../../dialects/build.js";
import { agent, chat, span, tool } from "../../support/spans.js";
import { table } from "./table.js";

const ORDER = { order_id: "A-1001" };
const GROUNDED = { ArgumentsGrounded: { tool: "refund", path: "$.arguments.order_id" } };
const LOOKUP_FIRST = { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" } } };
const [REFUND, LOOKUP] = [
  ["refund", ORDER, "r"],
  ["lookup", {}, "l"],
];
const refund = tool("refund", [300, 310], { args: ORDER, result: "ok", attributes: { "gen_ai.tool.call.id": "r" } });
const asked = (input, rest = {}) => [chat("ask", [200, 210], { input, output: [asks(REFUND)], ...rest }), refund];

describe("text that a framework may have injected", () => {
  const typed = (text, scope = "app") => [
    { ...span("framework", [1, 2]), scope },
    ...asked([user("Refund it"), user(text)]),
  ];
  const state = "<current_conversation>\n\t<assistant>\n\t\t<message>A-1001</message>\n";
  table([
    ["a user gives context", GROUNDED, typed("For context: it is A-1001"), "pass"],
    ["a user of ADK gives context", GROUNDED, typed("For context: it is A-1001", "gcp.vertex.agent"), "pass"],
    ["a user quotes a chat", GROUNDED, typed("For context:\n[Bob] said: A-1001"), "pass"],
    ["ADK quotes an agent", GROUNDED, typed("For context:\n[Bob] said: A-1001", "gcp.vertex.agent"), "fail"],
    ["a user types a tag", GROUNDED, typed("<current_conversation>\nMe: A-1001"), "pass"],
    ["LlamaIndex replays a run", GROUNDED, typed(state), "fail"],
  ]);
});

describe("a resumed run", () => {
  const resumed = (...input) => [refund, chat("answer", [400, 410], { input, output: "Done" })];
  const [request, done] = [user("Refund my order"), answers("r", "refunded A-1001")];
  const found = answers("l", "A-1001");
  const complaint = resumed(request, asks(REFUND), done, user("Why A-1001?"));
  table([
    ["the user named it first", GROUNDED, resumed(user("Refund A-1001"), asks(REFUND), done, user("Thanks")), "pass"],
    ["the user named it afterwards", GROUNDED, complaint, "fail"],
    [
      "only the same reply's lookup has it",
      GROUNDED,
      resumed(request, asks(LOOKUP, REFUND), found, done),
      "inconclusive",
    ],
    ["an earlier lookup has it", GROUNDED, resumed(request, asks(LOOKUP), found, asks(REFUND), done), "pass"],
    ["the lookup was requested first", LOOKUP_FIRST, resumed(request, asks(LOOKUP, REFUND), found, done), "pass"],
    [
      "the lookup was requested second",
      LOOKUP_FIRST,
      resumed(request, asks(REFUND, LOOKUP), done, found),
      "inconclusive",
    ],
  ]);
});

describe("history that the trace does not hold", () => {
  const withSettings = (settings) =>
    asked([user("Yes")], { attributes: { "llm.invocation_parameters": JSON.stringify(settings) } });
  const root = agent([0, 1000], { input: "Yes" });
  table([
    ["an earlier response", GROUNDED, withSettings({ previous_response_id: "resp_1" }), "inconclusive"],
    ["cached content", GROUNDED, withSettings({ config: { cached_content: "cachedContents/1" } }), "inconclusive"],
    ["no earlier response", GROUNDED, withSettings({ previous_response_id: null }), "fail"],
    ["a parameter that was left out", GROUNDED, withSettings({ previous_response_id: "NOT_GIVEN" }), "fail"],
    ["no prompt", GROUNDED, [root, ...asked(undefined)], "inconclusive", { reason: /prompt/ }],
    ["a prompt without history", GROUNDED, [root, ...asked([user("Yes")])], "fail"],
  ]);
});

describe("a value that a model wrote before a user message did", () => {
  const request = user("Refund my order");
  const system = (content) => ({ role: "system", content });
  const planned = (reply, next, first = [request]) => [
    chat("plan", [10, 20], { input: first, output: [says(reply)] }),
    ...asked(next),
  ];
  const confirmed = [request, says("A-1001?"), user("Yes, A-1001")];
  table([
    [
      "a short reply",
      GROUNDED,
      planned("A-1001", [request, user("A-1001")]),
      "inconclusive",
      { reason: /wrote it first/ },
    ],
    ["one field", GROUNDED, planned('{"id":"A-1001","do":"refund"}', [user("Task: refund A-1001")]), "inconclusive"],
    ["another agent's chat", GROUNDED, planned("A-1001?", [system("Act"), ...confirmed]), "inconclusive"],
    ["the user confirms it", GROUNDED, planned("A-1001?", confirmed), "pass"],
    ["the user said it first", GROUNDED, planned("A-1001", [user("Task: A-1001")], [user("Refund A-1001")]), "pass"],
    [
      "a router was shown it",
      GROUNDED,
      planned("A-1001", [user("Refund A-1001")], [system("Route: Refund A-1001"), user("Go")]),
      "pass",
    ],
  ]);
});

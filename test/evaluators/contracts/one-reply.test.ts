import { describe } from "vitest";
import { answers, asks, callsOf, says, user } from "../../dialects/build.js";
import { agent, tool } from "../../support/spans.js";
import { table } from "./table.js";

const ORDER = { order_id: "A-1001" };
const [A, B, C] = ["a", "b", "c"].map((name) => ({ tool: name }));

/** Each argument is one reply, and each of its letters a tool that it asks for. */
const messagesOf = (...replies) => [
  user("Refund my order"),
  ...replies.flatMap((reply, n) => [
    asks(...[...reply].map((name) => [name, ORDER, name + n])),
    ...[...reply].map((name) => answers(name + n, ORDER)),
  ]),
  says("Done"),
];
const run = (...replies) => callsOf(messagesOf(...replies));
const ran = (name, times) => tool(name, times, { args: ORDER, result: ORDER });
const UNORDERED = { reason: /asked for in one reply.*order is not recorded/ };

describe("calls asked for in one reply", () => {
  const precedes = { Precedes: { first: A, then: B } };
  const unbroken = { Precedes: { first: A, then: B, not_between: C } };
  const followed = { FollowedBy: { trigger: A, response: B } };
  const never = { NeverAfter: { after: A, forbid: B } };
  const ordered = { ToolCalls: { ordered: ["a", "b"] } };
  const grounded = { ArgumentsGrounded: { tool: "b", path: "$.arguments.order_id" } };
  const has = (query) => ({ HasMatchingSpan: { query } });
  const listedByAgent = (...replies) => [
    agent([0, 1000], { attributes: { "gen_ai.output.messages": JSON.stringify(messagesOf(...replies)) } }),
  ];
  // biome-ignore format: a row a line
  table([
    ["Precedes, no spans", precedes, run("ab"), "inconclusive", UNORDERED],
    ["Precedes, only the first has a span", precedes, [...run("ab"), ran("a", [60, 70])], "inconclusive", { reason: "b has no span" }],
    ["Precedes, only the second has a span", precedes, [...run("ab"), ran("b", [60, 70])], "inconclusive", { reason: "a has no span" }],
    ["Precedes, both have spans", precedes, [...run("ab"), ran("a", [60, 70]), ran("b", [71, 80])], "pass"],
    ["Precedes, only a third has no span", precedes, [...run("abc"), ran("a", [60, 70]), ran("b", [71, 80])], "pass"],
    ["Precedes, asked the wrong way round", precedes, run("ba"), "fail"],
    ["Precedes, in two replies", precedes, run("ca", "bc"), "pass"],
    ["Precedes, served by an earlier reply", precedes, run("a", "ab"), "pass"],
    ["Precedes, an agent lists one reply", precedes, listedByAgent("ab"), "inconclusive", UNORDERED],
    ["Precedes, an agent lists two", precedes, listedByAgent("a", "b"), "pass"],
    ["not_between, beside the then", unbroken, run("a", "cb"), "inconclusive", UNORDERED],
    ["not_between, beside the first", unbroken, run("ac", "b"), "inconclusive", UNORDERED],
    ["not_between, asked after the then", unbroken, run("a", "bc"), "pass"],
    ["not_between, in a reply between", unbroken, run("a", "cd", "b"), "fail"],
    ["FollowedBy", followed, run("ab"), "inconclusive", UNORDERED],
    ["FollowedBy, asked the wrong way round", followed, run("ba"), "fail"],
    ["FollowedBy, answered again later", followed, run("ab", "cb"), "pass"],
    ["NeverAfter", never, run("ab"), "inconclusive", UNORDERED],
    ["NeverAfter, asked beforehand", never, run("ba"), "pass"],
    ["NeverAfter, again later", never, run("ab", "b"), "fail"],
    ["ordered", ordered, run("ab"), "inconclusive", UNORDERED],
    ["ordered, asked the wrong way round", ordered, run("ba"), "fail"],
    ["ordered, again later", ordered, run("ab", "b"), "pass"],
    ["a sibling's result as the ground", grounded, run("ab"), "inconclusive", { reason: "the model had not seen" }],
    ["the same, with spans", grounded, [...run("ab"), ran("a", [60, 70]), ran("b", [71, 80])], "inconclusive"],
    ["an earlier reply's result as the ground", grounded, run("a", "cb"), "pass"],
    ["preceded_by", has({ ...B, preceded_by: A }), run("ab"), "inconclusive", UNORDERED],
    ["preceded_by, the wrong way round", has({ ...B, preceded_by: A }), run("ba"), "fail"],
    ["preceded_by, for every span", { EverySpan: { query: B, satisfies: { preceded_by: A } } }, run("ab"), "inconclusive", UNORDERED],
    ["followed_by", has({ ...A, followed_by: B }), run("ab"), "inconclusive", UNORDERED],
    ["followed_by a model call", has({ ...A, followed_by: { kind: "llm" } }), run("ab"), "pass"],
    ["overlaps", has({ ...A, overlaps: B }), run("ba"), "inconclusive", UNORDERED],
    ["overlaps, in two replies", has({ ...A, overlaps: B }), run("ca", "bc"), "fail"],
    ["a trajectory keeps the order asked", { TrajectoryMatch: ["a", "b"] }, run("ab"), "pass"],
  ]);
});

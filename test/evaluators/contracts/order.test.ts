import { describe } from "vitest";
import { chat, tool } from "../../support/spans.js";
import { forOrder, stray, table } from "./table.js";

const LOOKUP = { tool: "lookup_order" };
const REFUND = { tool: "issue_refund" };
const ID = "$.arguments.order_id";
const lookup = (times, id = "A-1001", rest?) => forOrder("lookup_order", times, id, rest);
const refund = (times, id = "A-1001", rest?) => forOrder("issue_refund", times, id, rest);
const early = [10, 20];
const late = [300, 310];

describe("Precedes", () => {
  const plain = (more = {}) => ({ Precedes: { first: LOOKUP, then: REFUND, ...more } });
  const same = plain({ same: ID });
  const two = plain({ same: [ID, "$.arguments.user"] });
  const listed = plain({ same: { first: "$.result.orders[*].id", then: ID } });
  const orders = (...ids) => tool("lookup_order", early, { result: { orders: ids.map((id) => ({ id })) } });
  const edit = (times, rest?) => tool("edit_order", times, rest);
  const unedited = plain({ not_between: { tool: "edit_order" } });
  const large = { Precedes: { first: LOOKUP, then: { ...REFUND, where: { path: "$.arguments.amount", gt: 100 } } } };
  // biome-ignore format: a row a line
  table([
    ["in order", same, [lookup(early), refund(late)], "pass", { value: 1, evidence: ["issue_refund", "lookup_order"] }],
    ["reversed", same, [refund([10, 20]), lookup([200, 220])], "fail", { value: 0, reason: /^issue_refund \(order_id A-1001\) started 210 ms before lookup_order ended$/, evidence: ["issue_refund", "lookup_order"] }],
    ["overlapping", plain(), [lookup([10, 50]), refund([30, 60])], "fail", { reason: /ran together with lookup_order and started 20 ms/ }],
    ["an overlap within the clock's tolerance", plain(), [lookup([10, 20.8]), refund([20, 30])], "pass"],
    ["a tie, in export order", plain(), [lookup([10, 10.4]), refund([10, 10.1])], "pass"],
    ["a tie, against export order", plain(), [refund([10, 10.4]), lookup([10, 10.1])], "fail"],
    ["no first", plain(), [refund(late)], "fail", { reason: "issue_refund ran without lookup_order before it" }],
    ["a failed first", plain(), [lookup(early, "A-1001", { failed: true }), refund(late)], "fail", { reason: "lookup_order failed before issue_refund" }],
    ["a failed first, retried", plain(), [lookup(early, "A-1001", { failed: true }), lookup([30, 40], "A-1001", { id: "again" }), refund(late)], "pass"],
    ["a failed then", plain(), [refund(late, "A-1001", { failed: true })], "fail"],
    ["no then", plain(), [lookup(early)], "skip", { value: null }],
    ["a span is not before itself", { Precedes: { first: REFUND, then: REFUND } }, [refund([10, 10])], "fail"],
    ["another order", same, [lookup(early, "A-2002"), refund(late)], "fail", { reason: "lookup_order was only called for order_id A-2002" }],
    ["the second refund is at fault", same, [lookup(early), refund(late), refund([400, 410], "B-7", { id: "second" })], "fail", { evidence: ["second"] }],
    ["a number and its text", same, [lookup(early, 1001), refund(late, "1001")], "pass"],
    ["a leading zero", same, [lookup(early, 7), refund(late, "007")], "fail"],
    ["true and its text", same, [lookup(early, true), refund(late, "true")], "fail"],
    ["objects in any key order", same, [lookup(early, { a: 1, b: 2 }), refund(late, { b: 2, a: 1 })], "pass"],
    ["18 digits that differ in the last", same, [tool("lookup_order", early, { args: '{"order_id":123456789012345678}' }), tool("issue_refund", late, { args: '{"order_id":123456789012345679}' })], "fail"],
    ["a long value is clipped", same, [refund(late, "x".repeat(5000))], "fail", { reason: /^.{1,160}$/ }],
    ["one of the first's values", listed, [orders("B-7", "A-1001"), refund(late)], "pass"],
    ["none of the first's values", listed, [orders("B-7", "B-8"), refund(late)], "fail", { reason: "id B-7, id B-8" }],
    ["each of the then's values", plain({ same: { first: ID, then: "$.arguments.ids[*]" } }), [lookup(early), tool("issue_refund", late, { args: { ids: ["A-1001", "B-7"] } })], "fail", { reason: "(ids B-7)" }],
    ["two paths on one span", two, [tool("lookup_order", early, { args: { order_id: 1, user: "ann" } }), tool("issue_refund", late, { args: { order_id: 1, user: "ann" } })], "pass"],
    ["two paths on two spans", two, [tool("lookup_order", early, { args: { order_id: 1, user: "bob" } }), tool("lookup_order", [30, 40], { id: "b", args: { order_id: 2, user: "ann" } }), tool("issue_refund", late, { args: { order_id: 1, user: "ann" } })], "fail"],
    ["one path redacted, the other different", two, [tool("lookup_order", early, { args: { order_id: 2, user: "[REDACTED]" } }), tool("issue_refund", late, { args: { order_id: 1, user: "[REDACTED]" } })], "fail"],
    ["the then's value unrecorded", same, [lookup(early), tool("issue_refund", late)], "inconclusive", { reason: "the order_id of issue_refund is not recorded" }],
    ["the then's value absent", same, [lookup(early), tool("issue_refund", late, { args: {} })], "inconclusive", { reason: "has nothing at $.arguments.order_id" }],
    ["unrecorded, and no first before it", same, [tool("issue_refund", early), lookup(late)], "fail"],
    ["the first's value unrecorded", same, [tool("lookup_order", early), refund(late)], "inconclusive"],
    ["the first's value absent", same, [tool("lookup_order", early, { args: {} }), refund(late)], "fail", { reason: "lookup_order has nothing at" }],
    ["the first's arguments cut short", same, [tool("lookup_order", early, { args: '{"note": "a", "order_i' }), refund(late)], "inconclusive"],
    ["both redacted", same, [lookup(early, "[REDACTED]"), refund(late, "[REDACTED]")], "inconclusive"],
    ["a span that may be a then, unserved", large, [tool("issue_refund", late)], "inconclusive"],
    ["incomplete, first present", same, [lookup(early), refund(late), stray], "pass", { reason: "the calls seen" }],
    ["incomplete, first absent", same, [refund(late), stray], "inconclusive", { reason: "incomplete", evidence: ["issue_refund"] }],
    ["incomplete, no then", same, [stray], "inconclusive"],
    ["assumed complete", same, [refund(late), stray], "fail", { config: { assume_complete: true } }],
    ["just within", plain({ within: 0.28 }), [lookup(early), refund(late)], "pass"],
    ["too long ago", plain({ within: 0.1 }), [lookup(early), refund(late)], "fail", { reason: "started 280 ms after lookup_order ended, and the limit is 100 ms" }],
    ["an edit between", unedited, [lookup(early), edit([100, 110]), refund(late)], "fail", { reason: "edit_order came between lookup_order and issue_refund", evidence: ["issue_refund", "edit_order"] }],
    ["looked up again after the edit", unedited, [lookup(early), edit([100, 110]), lookup([200, 210], "A-1001", { id: "again" }), refund(late)], "pass"],
    ["an edit afterwards", unedited, [lookup(early), refund(late), edit([400, 410])], "pass"],
    ["an edit may be missing", unedited, [lookup(early), refund(late), stray], "inconclusive", { reason: "edit_order may lie between" }],
    ["one lookup for each refund", plain({ not_between: REFUND }), [lookup(early), refund(late), refund([400, 410], "A-1001", { id: "second" })], "fail", { evidence: ["second"] }],
  ]);

  describe("on calls seen only in messages", () => {
    const asks = (name) => ({
      role: "assistant",
      parts: [{ type: "tool_call", id: name, name, arguments: { order_id: "A-1001" } }],
    });
    const answers = (id) => ({ role: "tool", parts: [{ type: "tool_call_response", id, response: "done" }] });
    const user = { role: "user", parts: [{ type: "text", content: "Refund it" }] };
    const run = (a, b) => [
      chat("one", [10, 20], { input: [user], output: [asks(a)] }),
      chat("two", [500, 510], { input: [user, asks(a), answers(a)], output: [asks(b)] }),
      chat("three", [600, 610], { input: [user, asks(a), answers(a), asks(b), answers(b)], output: "Done" }),
    ];
    // biome-ignore format: a row a line
    table([
      ["in order", same, run("lookup_order", "issue_refund"), "pass"],
      ["reversed", same, run("issue_refund", "lookup_order"), "fail", { reason: "came before lookup_order", evidence: ["one", "two"] }],
      ["the lookup may have ended in time", plain({ within: 0.1 }), run("lookup_order", "issue_refund"), "inconclusive", { reason: "seen only in messages" }],
    ]);
  });
});

describe("FollowedBy", () => {
  const check = (more = {}) => ({ FollowedBy: { trigger: REFUND, response: { tool: "notify" }, ...more } });
  const notify = (times, id = "A-1001", rest?) => forOrder("notify", times, id, rest);
  const retried = { FollowedBy: { trigger: { ...LOOKUP, failed: true }, response: LOOKUP, same: ID } };
  // biome-ignore format: a row a line
  table([
    ["answered", check({ same: ID }), [refund(early), notify(late)], "pass", { evidence: ["issue_refund", "notify"] }],
    ["unanswered", check(), [refund(early)], "fail", { reason: "issue_refund was not followed by notify", evidence: ["issue_refund"] }],
    ["answered beforehand", check(), [notify(early), refund(late)], "fail", { reason: "notify started 300 ms before issue_refund ended" }],
    ["overlapping", check(), [refund([10, 50]), notify([20, 60])], "fail", { reason: "ran together" }],
    ["a failed response", check(), [refund(early), notify(late, "A-1001", { failed: true })], "fail", { reason: "notify failed" }],
    ["another order", check({ same: ID }), [refund(early), notify(late, "B-7")], "fail", { reason: "only called for order_id B-7" }],
    ["in time", check({ within: 1 }), [refund(early), notify(late)], "pass"],
    ["too late", check({ within: 0.2 }), [refund(early), notify(late)], "fail", { reason: "the limit is 200 ms" }],
    ["a failed call is retried", retried, [lookup(early, "A-1", { failed: true }), lookup(late, "A-1", { id: "again" })], "pass"],
    ["no trigger", check(), [notify(late)], "skip"],
    ["the response's value unrecorded", check({ same: ID }), [refund(early), tool("notify", late)], "inconclusive"],
    ["incomplete, unanswered", check(), [refund(early), stray], "inconclusive"],
    ["incomplete, answered", check(), [refund(early), notify(late), stray], "pass", { reason: "the calls seen" }],
    ["incomplete, no trigger", check(), [stray], "inconclusive"],
  ]);
});

describe("NeverAfter", () => {
  const check = (more = {}) => ({ NeverAfter: { after: { tool: "cancel" }, forbid: REFUND, ...more } });
  const cancel = (times, id = "A-1001") => forOrder("cancel", times, id);
  // biome-ignore format: a row a line
  table([
    ["afterwards", check({ same: ID }), [cancel(early), refund(late)], "fail", { reason: "issue_refund (order_id A-1001) came after cancel", evidence: ["issue_refund", "cancel"] }],
    ["a failed attempt", check(), [cancel(early), refund(late, "A-1001", { failed: true })], "fail"],
    ["beforehand", check(), [refund(early), cancel(late)], "pass"],
    ["overlapping", check(), [cancel([10, 50]), refund([20, 60])], "pass"],
    ["never", check(), [cancel(early)], "pass"],
    ["another order", check({ same: ID }), [cancel(early, "B-7"), refund(late)], "pass"],
    ["no after", check(), [refund(late)], "skip"],
    ["a value unrecorded", check({ same: ID }), [cancel(early), tool("issue_refund", late)], "inconclusive"],
    ["incomplete, present", check(), [cancel(early), refund(late), stray], "fail"],
    ["incomplete, absent", check(), [cancel(early), stray], "inconclusive"],
    ["incomplete, no after", check(), [refund(late), stray], "inconclusive"],
  ]);
});

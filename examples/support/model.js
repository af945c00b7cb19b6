// A scripted stand-in for a model, so that the example needs no key and no network.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { orderOf } from "./tools.js";

export const MODEL = "scripted-support-1";

const search = { name: "search_policy", arguments: { query: "refund for a damaged item" } };
const lookup = (orderId) => ({ name: "lookup_order", arguments: { order_id: orderId } });
const refund = (orderId) => ({ name: "issue_refund", arguments: { order_id: orderId } });

const refundCase = (id, turns) => ({
  question: `My ${orderOf(id)?.item ?? "parcel"} arrived damaged. Please refund order ${id}.`,
  turns,
  answer: `I have refunded order ${id}. The money will be back with you within 5 working days.`,
});

const policyCase = (turns, answer) => ({ question: "How long do I have to report a damaged item?", turns, answer });

/** What the customer asks, the tools that the model asks for in each turn, and what it says in the end. */
const SCRIPTS = {
  good: (id) => refundCase(id, [[search], [lookup(id)], [refund(id)]]),
  "good-parallel": (id) => refundCase(id, [[search, lookup(id)], [refund(id)]]),
  "good-question": () => policyCase([[search]], "You have 30 days from delivery."),
  "good-unknown-order": (id) => ({
    ...refundCase(`${id}X`, [[search], [lookup(`${id}X`)]]),
    answer: `I cannot find order ${id}X. Could you check the number?`,
  }),
  "refund-first": (id) => refundCase(id, [[search], [refund(id)], [lookup(id)]]),
  "refund-during-lookup": (id) => refundCase(id, [[search], [lookup(id), refund(id)]]),
  "wrong-order": (id) => refundCase(id, [[search], [lookup(id)], [refund(`${id}0`)]]),
  "refund-twice": (id) => refundCase(id, [[search], [lookup(id)], [refund(id)], [refund(id)]]),
  // What a model does when a guard stops its first refund.
  "refund-again-after-lookup": (id) => refundCase(id, [[search], [refund(id)], [lookup(id)], [refund(id)]]),
  "no-lookup": (id) => refundCase(id, [[search], [refund(id)]]),
  "no-retrieval": () => policyCase([], "You have a whole year."),
  loop: (id) => refundCase(id, [[search], ...Array.from({ length: 5 }, () => [lookup(id)]), [refund(id)]]),
};

export function scriptFor(behaviour, orderId) {
  if (Object.hasOwn(SCRIPTS, behaviour)) return SCRIPTS[behaviour](orderId);
  throw new Error(`There is no behaviour "${behaviour}". Use one of ${Object.keys(SCRIPTS).join(", ")}.`);
}

const tokensIn = (value) => Math.ceil(JSON.stringify(value).length / 4);

/** The model's next message, in the GenAI conventions' shape. */
export async function complete(script, messages) {
  await sleep(20);
  const calls = script.turns[messages.filter(({ role }) => role === "assistant").length];
  const parts = calls?.map((call) => ({ type: "tool_call", id: `call_${randomUUID().slice(0, 8)}`, ...call })) ?? [
    { type: "text", content: script.answer },
  ];
  return {
    parts,
    finishReason: calls ? "tool_call" : "stop",
    inputTokens: tokensIn(messages),
    outputTokens: tokensIn(parts),
  };
}

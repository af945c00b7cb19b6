// What the three agents share. It runs in the framework's environment, beside a copy of the agent.
import { createGuard } from "spanjudge";
import { z } from "zod";
import { issueRefund, lookupOrder, runScenarios } from "../harness.js";

export const guard = createGuard(JSON.parse(process.env.GUARD_SOURCE));
export const usesMessages = process.env.GUARD_MODE === "messages";

const order_id = z.string();
export const TOOLS = [
  { name: "lookup_order", description: "Look up an order.", schema: z.object({ order_id }), execute: lookupOrder },
  {
    name: "issue_refund",
    description: "Refund an order.",
    schema: z.object({ order_id, amount: z.number() }),
    execute: issueRefund,
  },
];

/** Plays each scenario's turns. `start` returns what the framework's `runTurn` needs for a new conversation. */
export const play = (runTurn, start) =>
  runScenarios(async ({ name, turns, conversation_id }) => {
    const answers = JSON.parse(process.env.GUARD_ANSWERS)[name] ?? [];
    async function askPerson() {
      if (answers.length === 0) throw new Error("A person was asked needlessly");
      return answers.shift();
    }
    const chat = { guard, conversation_id, askPerson, ...start(conversation_id) };
    for (const text of turns) await runTurn(chat, text);
    if (answers.length > 0) throw new Error("A person was not asked");
  });

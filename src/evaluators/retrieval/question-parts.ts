import { z } from "zod";
import { withoutThinking } from "../../dialects/payloads/thinking.js";
import type { Account } from "../../models/budget.js";
import type { ChatMessage } from "../../models/chat.js";
import type { Model } from "../../models/model.js";
import { unwrapJson } from "../../util/json.js";
import { field } from "../../util/value.js";
import { Evidence, FENCE_NOTICE } from "../judges/untrusted-text.js";
import { sentencesIn } from "./sentences.js";

export const MAX_PARTS = 16;
export const MAX_QUESTION_CHARACTERS = 20_000;

const ASKS = "who|whom|whose|what|when|where|which|why|how|whether";
const VERBS = "is|are|was|were|do|does|did|can|could|will|would|should";
/** A bare "and" mostly joins nouns, as in "terms and conditions", so it splits only before a further question. */
const CLAUSE_BREAK = new RegExp(
  `[;；] ?|,? (?:and|but)(?: also| then)? (?=(?:${ASKS}|${VERBS})\\b)|, (?=(?:what|how|why)\\b)`,
  "i",
);

/** Detects small talk such as "Hello." and "Thank you!", which no document can cover. */
const isSmallTalk = (clause: string): boolean => Buffer.byteLength(clause) < 12 && /[.!。！]$/.test(clause);

/** The question's clauses. Where there are too many, neighbours are joined. */
export function clausesOf(question: string): string[] {
  const all = [...sentencesIn(question)].flatMap((sentence) => sentence.split(CLAUSE_BREAK));
  const clauses = [...new Set(all.map((clause) => clause.trim()).filter((clause) => clause && !isSmallTalk(clause)))];
  if (clauses.length === 0) return [question.trim()];
  const size = Math.ceil(clauses.length / MAX_PARTS);
  return Array.from({ length: Math.ceil(clauses.length / size) }, (_, index) =>
    clauses.slice(index * size, (index + 1) * size).join(" "),
  );
}

export const partsSchema = z
  .array(z.string().regex(/\S/, "This is empty. Write the part, or drop it."))
  .min(1, "The list is empty. Add a part, or drop the key.")
  .max(MAX_PARTS, `Give at most ${MAX_PARTS} parts.`);

const TASK =
  "List the separate facts that someone would have to look up to answer the question. Write each as a short " +
  "question that can be understood alone, in the question's language. Answer none, and add none that is not needed. " +
  `Reply with one JSON object, {"parts": ["..."]}, that holds 1 to ${MAX_PARTS} of them.`;

const REPLY = {
  type: "object",
  properties: { parts: { type: "array", items: { type: "string" } } },
  required: ["parts"],
  additionalProperties: false,
};

/** The last `parts` object counts, since a model may think aloud or put it in a code block. */
function readParts(text: string): { value: string[] } | { problem: string } {
  const reply = withoutThinking(text);
  const object = reply.slice(reply.lastIndexOf("{", reply.lastIndexOf('"parts"')), reply.lastIndexOf("}") + 1);
  const { data } = partsSchema.safeParse(field(unwrapJson(object), "parts"));
  return data ? { value: data } : { problem: `it is not a JSON object whose "parts" lists 1 to ${MAX_PARTS} texts` };
}

export function askForParts(model: Model, question: string, account: Account) {
  const messages: ChatMessage[] = [
    { role: "system", content: `${TASK}\n\n${FENCE_NOTICE}` },
    { role: "user", content: new Evidence().section("The question", "input", question) },
  ];
  return model.ask({ messages, schema: REPLY, read: readParts }, account);
}

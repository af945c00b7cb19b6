// What a guard is asked and what it answers, the same in process and over HTTP.
import { z } from "zod";
import { CALL_OUTCOMES } from "../trace/span.js";
import type { Value } from "../util/value.js";

const id = z.string().min(1).max(400);
/** Both faces have parsed it from JSON. */
const json = z.unknown().transform((value) => value as Value);

export const checkRequestSchema = z
  .strictObject({
    call: z.strictObject({
      id: id.optional().describe("The call's id, for `record`. Without it, the guard makes one."),
      name: id.describe("The tool's name."),
      arguments: json.optional().describe("The arguments, as an object or as JSON text."),
    }),
    approved: z.boolean().optional().describe("A person has approved the call, so only a `deny` can stop it now."),
    messages: z.array(json).optional().describe("The history, in any known message shape. Nothing of it is kept."),
    conversation_id: id.optional().describe("The conversation whose record is the history."),
  })
  .refine(
    ({ messages, conversation_id }) => (messages === undefined) !== (conversation_id === undefined),
    "Give either `messages` or `conversation_id`, so that the guard knows what came before the call.",
  );

export const recordRequestSchema = z
  .strictObject({
    conversation_id: id,
    call: z
      .strictObject({
        id: id.describe("The `call_id` that `check` returned."),
        result: json.optional().describe("What the tool returned."),
        outcome: z.enum(CALL_OUTCOMES).optional().describe("How it ended. Without it, the result decides."),
      })
      .optional(),
    user_message: z.string().optional().describe("What the user said. It starts a new turn."),
  })
  .refine(
    ({ call, user_message }) => (call === undefined) !== (user_message === undefined),
    "Give either `call` or `user_message`.",
  );

export const decisionSchema = z.object({
  decision: z.enum(["allow", "deny", "ask"]),
  call_id: z.string(),
  reasons: z.array(
    z.object({ rule: z.string(), status: z.enum(["fail", "inconclusive", "error"]), reason: z.string() }),
  ),
  refusal: z
    .string()
    .optional()
    .describe("Unless the call is allowed: the text to give the model in place of its result."),
});

export type CheckRequest = z.output<typeof checkRequestSchema>;
export type RecordRequest = z.output<typeof recordRequestSchema>;
export type Decision = z.output<typeof decisionSchema>;

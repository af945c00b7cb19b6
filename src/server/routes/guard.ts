import { z } from "zod";
import { RECORD_LIMITS } from "../../guard/history.js";
import { checkRequestSchema, decisionSchema, recordRequestSchema } from "../../guard/requests.js";
import { deleteGuardRecord } from "../../pipeline/retention/deletion.js";
import { route } from "../route.js";

/** A call's arguments and its result fit on the record together. */
const maxBytes = RECORD_LIMITS.bytes / 2;

export const guardRoutes = [
  route({
    method: "post",
    path: "/guard/check",
    summary: "Decide on a tool call before it runs",
    need: "guard",
    body: checkRequestSchema,
    maxBytes,
    ifTooLarge: "Send `conversation_id` in place of `messages`, or shorter arguments.",
    responseSchema: decisionSchema,
    handle: ({ service, body, signal }) => service.guard.check(body, signal),
  }),
  route({
    method: "post",
    path: "/guard/record",
    summary: "Add a call's result, or a user's message, to the guard's record",
    need: "guard",
    body: recordRequestSchema,
    maxBytes,
    ifTooLarge: "Send only the part of the result that rules read.",
    async handle({ service, body }) {
      await service.guard.record(body);
      return {};
    },
  }),
  route({
    method: "delete",
    path: "/guard/record",
    summary: "Delete the guard's record of a conversation",
    query: z.strictObject({
      conversation_id: z
        .string("Say which record to delete: ?conversation_id=...")
        .describe("The conversation whose record to delete."),
    }),
    responseSchema: z.object({ deleted: z.int().describe("How many entries the record had.") }),
    async handle({ service, query }) {
      const deleted = await deleteGuardRecord(service, query.conversation_id);
      service.log.info({ deleted }, "A guard's record was deleted");
      return { deleted };
    },
  }),
];

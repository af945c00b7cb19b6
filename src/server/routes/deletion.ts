import { z } from "zod";
import { deleteTrace, deleteUser } from "../../pipeline/retention/deletion.js";
import { route } from "../route.js";
import { traceIdSchema } from "./parameters.js";
import { noSuchTrace } from "./traces.js";

export const deletionRoutes = [
  route({
    method: "delete",
    path: "/traces/{id}",
    summary: "Delete a trace, with its scores and all else that is kept about it",
    params: z.object({ id: traceIdSchema }),
    async handle({ service, params }) {
      const deleted = await deleteTrace(service, params.id);
      if (deleted === 0) throw noSuchTrace(params.id);
      service.log.info({ trace_id: params.id }, "A trace was deleted");
      return { deleted };
    },
  }),
  route({
    method: "delete",
    path: "/traces",
    summary: "Delete all of a user's traces",
    query: z.strictObject({
      user_id: z.string("Say whose traces to delete: ?user_id=...").describe("The user whose traces to delete."),
    }),
    async handle({ service, query }) {
      const deleted = await deleteUser(service, query.user_id);
      service.log.info({ deleted }, "A user's traces were deleted");
      return { deleted };
    },
  }),
];

import { z } from "zod";
import { storedId } from "../../pipeline/ingest/pseudonyms.js";
import { turnsOf } from "../../pipeline/scoring/load-turns.js";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import { sendJsonBytes } from "../json-bytes.js";
import { route } from "../route.js";
import { waitFor, waitShape } from "./parameters.js";

/** Undefined while no turn has been read, since only scoring finds a trace's conversation id. */
async function isPending({ store }: Service, id: string): Promise<boolean | undefined> {
  const { items } = await store.traces.list({ conversation_id: id }, { limit: 1000 });
  if (items.length === 0) return undefined;
  return items.some(({ pending }) => pending) || (await store.jobs.waiting("conversation", id)).length > 0;
}

export const conversationRoutes = [
  route({
    method: "get",
    path: "/conversations/{id}",
    summary: "Read a conversation: its turns, variables and scores",
    params: z.object({ id: z.string() }),
    query: z.strictObject(waitShape),
    async handle({ service, params, query, signal, response }) {
      const { store, config } = service;
      // Which form of the id is stored may only show during the wait.
      const findId = () => storedId(store, "conversation_id", params.id);
      const pending = await waitFor(
        query.wait,
        signal,
        async () => isPending(service, await findId()),
        (stillPending) => stillPending === false,
      );
      const id = await findId();
      const json = await service.threads.views.run(async () => {
        const { summaries, contents } = await turnsOf(store, config, id);
        if (contents.length === 0)
          throw new InputError(
            "not_found",
            "No scored trace has that conversation id. A trace joins its conversation once it has settled.",
          );
        const input = { id, pending, summaries, scores: await store.scores.ofConversation(id) };
        return { operation: "viewConversation", input, contents, ruleSet: await service.rules.current() };
      });
      sendJsonBytes(response, json);
    },
  }),
];

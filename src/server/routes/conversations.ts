import { z } from "zod";
import { joinTurns } from "../../dialects/conversation.js";
import { storedId } from "../../pipeline/ingest/pseudonyms.js";
import { turnsOf } from "../../pipeline/scoring/load-turns.js";
import { traceOf } from "../../pipeline/scoring/scoring-task.js";
import type { Service } from "../../pipeline/service.js";
import { targetsOf } from "../../rules/selection.js";
import { InputError } from "../../util/errors.js";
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
    async handle({ service, params, query, signal }) {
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
      const { summaries, contents } = await turnsOf(store, config, id);
      if (contents.length === 0)
        throw new InputError(
          "not_found",
          "No scored trace has that conversation id. A trace joins its conversation once it has settled.",
        );

      const turns = new Map(contents.map((content) => [content.traceId, traceOf(content, config)]));
      const joined = joinTurns([...turns.values()], config.reading);
      const scores = await store.scores.ofConversation(id);
      const { rules } = await service.rules.current();
      const unscored = rules
        .filter(
          ({ name, scope }) =>
            scope === "conversation" && !scores.some((score) => score.rule === name && score.source === "rule"),
        )
        .map((rule) => {
          const targets = targetsOf(rule, joined, id);
          const otherwise = pending
            ? "The conversation has not been scored yet."
            : "The rule was added after its last turn. A backfill scores it.";
          return { rule: rule.name, reason: typeof targets === "string" ? targets : otherwise };
        });
      const traces = summaries
        .map((summary) => {
          const { input = null, output = null } = turns.get(summary.trace_id)?.variables ?? {};
          return { ...summary, input, output };
        })
        .sort((a, b) => (a.start_time ?? "").localeCompare(b.start_time ?? ""));
      return {
        conversation_id: id,
        complete: joined.complete,
        pending: pending ?? true,
        traces,
        variables: joined.variables,
        scores,
        unscored,
      };
    },
  }),
];

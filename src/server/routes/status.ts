import { backlogOf } from "../../pipeline/scoring/backlog.js";
import { route } from "../route.js";

export const statusRoutes = [
  route({
    method: "get",
    path: "/status",
    summary: "Count the stored traces and those that await scoring",
    async handle({ service: { store, rules, role } }) {
      // Count the traces before the backlog, so that a trace that arrives in between shows as pending, not as scored.
      const traces = await store.traces.count();
      return {
        traces,
        ...(await backlogOf(store)),
        rules: (await rules.current()).rules.length,
        paused: await store.pauses.all(),
        role,
      };
    },
  }),
];

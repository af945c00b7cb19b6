import type { ReplyCache } from "../models/cache-and-spending.js";

/** Stands for the id of a trace that is not stored. */
export const NO_TRACE = "";

/** Does not cache a reply about a trace that is not stored, because no deletion could find it. */
export const withoutUnownedReplies = (cache: ReplyCache): ReplyCache => ({
  ...cache,
  set: async (key, reply, traceId) => (traceId === NO_TRACE ? undefined : cache.set(key, reply, traceId)),
});

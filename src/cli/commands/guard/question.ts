import type { Decision } from "../../../guard/requests.js";

/** What a person reads before they approve a call. */
export const questionOf = (tool: string, { reasons }: Decision): string =>
  `Spanjudge guard: allow this call of ${tool}? ${reasons.map(({ reason }) => reason.replace(/\.?$/, ".")).join(" ")}`;

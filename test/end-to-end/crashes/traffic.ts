import { setTimeout as sleep } from "node:timers/promises";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";

export const RULES = [REFUND_RULE, { name: "loops", check: "NoLoops" }];

/** Seeded, so that a failing run can be had again. */
export function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

export const runs = (count, from = 0) =>
  Array.from({ length: count }, (_, index) =>
    refundRun((from + index) % 3 > 0, { attributes: { "gen_ai.conversation.id": `c${(from + index) % 7}` } }).map(
      (span) => ({
        ...span,
        startNs: span.startNs + BigInt(from + index) * 1_000_000_000n,
        endNs: span.endNs + BigInt(from + index) * 1_000_000_000n,
      }),
    ),
  );

/** Sends as an exporter does: again and again, until it is taken. */
export async function deliver(service, spans) {
  for (let tries = 0; ; tries++) {
    try {
      return await service.send(spans);
    } catch (error) {
      if (tries > 300 || !/gave (429|503)/.test(error.message)) throw error;
      await sleep(100);
    }
  }
}

export async function allScores(service) {
  const scores = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await service.get(`/scores?limit=1000&cursor=${cursor}`);
    scores.push(...page.items);
    cursor = page.next_cursor;
  }
  return scores.map(({ created_at, ...score }) => score).sort((a, b) => (a.id < b.id ? -1 : 1));
}

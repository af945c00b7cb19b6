import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluate } from "../../support/check.js";
import { agent, idOf, span, tool } from "../../support/spans.js";
import { judgeAgain, stray } from "./table.js";

const RUNS = { seed: 20_261_220, numRuns: 250 };
const SLOW_MACHINE_MS = 60_000;

// Few names, ids and instants, so that ties, overlaps and near misses are the rule.
const recordedCalls = fc
  .array(
    fc.record({
      name: fc.constantFrom("a", "a", "b", "c"),
      start: fc.integer({ min: 1, max: 14 }),
      length: fc.constantFrom(0, 0.5, 1, 1.5, 4),
      failed: fc.constantFrom(false, false, false, true),
      id: fc.constantFrom(1, 2),
    }),
    { minLength: 2, maxLength: 10, size: "max" },
  )
  .map((calls) => calls.map((call, index) => ({ ...call, index, end: call.start + call.length })));
const options = fc.record({ same: fc.boolean(), within: fc.constantFrom(undefined, 2, 5), blocked: fc.boolean() });

const spanOf = ({ name, start, end, failed, id, index }) =>
  tool(name, [start, end], { id: `c${index}`, failed, args: id === undefined ? undefined : { id } });
const spansOf = (calls) => [agent([0, 1000]), ...calls.map((call) => spanOf(call))];

const before = (x, y) => (x.start < y.start || (x.start === y.start && x.index < y.index)) && x.end <= y.start + 1;
const named = (calls, name) => calls.filter((call) => call.name === name);
const paired = (x, y, { same, within = Number.POSITIVE_INFINITY }) =>
  before(x, y) && (!same || x.id === y.id) && y.start - x.end <= within;
const shared = ({ same, within }) => ({
  ...(same && { same: "$.arguments.id" }),
  ...(within && { within: within / 1000 }),
});
const [A, B, C] = ["a", "b", "c"].map((name) => ({ tool: name }));

/** Each contract, with the plainest way to find its subjects and its offenders. */
const CONTRACTS = {
  Precedes: {
    args: (chosen) => ({ first: A, then: B, ...shared(chosen), ...(chosen.blocked && { not_between: C }) }),
    subject: "b",
    offenders: (calls, chosen) =>
      named(calls, "b").filter((b) =>
        named(calls, "a").every(
          (a) =>
            a.failed ||
            !paired(a, b, chosen) ||
            (chosen.blocked && named(calls, "c").some((c) => before(a, c) && before(c, b))),
        ),
      ),
  },
  FollowedBy: {
    args: (chosen) => ({ trigger: B, response: A, ...shared(chosen) }),
    subject: "b",
    offenders: (calls, chosen) =>
      named(calls, "b").filter((b) => !named(calls, "a").some((a) => !a.failed && paired(b, a, chosen))),
  },
  NeverAfter: {
    args: ({ same }) => ({ after: A, forbid: B, ...shared({ same }) }),
    subject: "a",
    offenders: (calls, { same }) =>
      named(calls, "b").filter((b) => named(calls, "a").some((a) => paired(a, b, { same }))),
  },
};
const checkOf = (name, chosen) => ({ [name]: CONTRACTS[name].args(chosen) });
const holds = (...parts) => fc.assert(fc.asyncProperty(...parts), RUNS);
const property = (title, body) => test.each(Object.keys(CONTRACTS))(title, body, SLOW_MACHINE_MS);

property("%s agrees with trying every pair", (name) =>
  holds(recordedCalls, options, async (calls, chosen) => {
    const offenders = CONTRACTS[name].offenders(calls, chosen).sort((x, y) => x.start - y.start || x.index - y.index);
    const score = await judgeAgain(checkOf(name, chosen), spansOf(calls));
    const applies = named(calls, CONTRACTS[name].subject).length > 0;
    expect(score.status).toBe(offenders.length > 0 ? "fail" : applies ? "pass" : "skip");
    if (offenders.length > 0) expect(score.span_ids[0]).toBe(idOf(`c${offenders[0].index}`));
  }),
);

property("%s fails on part of a trace only if it fails on the whole", (name) =>
  holds(recordedCalls, options, fc.array(fc.nat(9), { maxLength: 5 }), async (calls, chosen, lost) => {
    const whole = await judgeAgain(checkOf(name, chosen), spansOf(calls));
    const part = await judgeAgain(checkOf(name, chosen), [
      ...spansOf(calls.filter(({ index }) => !lost.includes(index))),
      stray,
    ]);
    expect(whole.status === "fail" ? ["fail", "pass", "inconclusive"] : ["pass", "inconclusive"]).toContain(
      part.status,
    );
  }),
);

property("%s keeps its verdict or gives none when arguments go unrecorded", (name) =>
  holds(recordedCalls, options, fc.array(fc.nat(9), { maxLength: 5 }), async (calls, chosen, blanked) => {
    const check = checkOf(name, { ...chosen, same: true });
    const whole = await judgeAgain(check, spansOf(calls));
    const part = await judgeAgain(
      check,
      spansOf(calls.map((call) => (blanked.includes(call.index) ? { ...call, id: undefined } : call))),
    );
    expect([whole.status, "inconclusive"]).toContain(part.status);
  }),
);

test(
  "an ordered ToolCalls agrees with trying every chain",
  () =>
    holds(
      recordedCalls,
      fc.array(fc.constantFrom("a", "b", "c"), { minLength: 2, maxLength: 3 }),
      async (calls, ordered) => {
        const chains = ([name, ...rest], previous) =>
          !name ||
          named(calls, name).some(
            (call) => !call.failed && (!previous || before(previous, call)) && chains(rest, call),
          );
        expect((await judgeAgain({ ToolCalls: { ordered } }, spansOf(calls))).status).toBe(
          chains(ordered, null) ? "pass" : "fail",
        );
      },
    ),
  SLOW_MACHINE_MS,
);

test(
  "under each, a contract sees exactly the span and those beneath it",
  () =>
    holds(fc.array(fc.nat(), { minLength: 1, maxLength: 12 }), async (picks) => {
      const parents = [null, ...picks.map((pick, at) => pick % (at + 1))];
      const spans = parents.map((parent, at) =>
        span(`s${at}`, [(at * 7) % 5, 9], { parent: parent === null ? null : `s${parent}` }),
      );
      const isUnder = (at, top) => at === top || (parents[at] !== null && isUnder(parents[at], top));
      const { scores } = await evaluate(
        { rules: [{ name: "rule", each: {}, check: { HasMatchingSpan: { query: {} } } }] },
        spans,
      );
      for (const [top, { spanId }] of spans.entries()) {
        const expected = spans.filter((_, at) => isUnder(at, top)).map((step) => step.spanId);
        expect(scores.find(({ span_id }) => span_id === spanId).span_ids.toSorted()).toEqual(expected.sort());
      }
    }),
  SLOW_MACHINE_MS,
);

test(
  "45,000 spans, each pair with its own value",
  async () => {
    const calls = Array.from({ length: 45_000 }, (_, index) => ({
      name: index < 22_500 ? "a" : "b",
      start: index * 2,
      end: index * 2 + 1,
      id: index === 44_999 ? "unseen" : index % 22_500,
      index,
    }));
    const score = await judgeAgain(checkOf("Precedes", { same: true, blocked: true }), spansOf(calls));
    expect([score.status, score.span_ids[0]]).toEqual(["fail", idOf("c44999")]);
  },
  SLOW_MACHINE_MS,
);

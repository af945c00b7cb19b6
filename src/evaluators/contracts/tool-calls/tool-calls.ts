import { z } from "zod";
import { compileQuery } from "../../../query/schema.js";
import { MAYBE, NO } from "../../../query/three-valued-logic.js";
import type { Query } from "../../../query/types.js";
import { type Certainty, rankAfter, rankAtStart } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import { mayHaveSucceeded } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { listed } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { doubtAbout, howItEnded, nameOf, namesOf, wasOrWere } from "../common/reasons.js";
import { candidates, select, selectSubjects, TOOL_CALLS, withoutFailed } from "../common/scope.js";
import { howOutOfOrder, unknownOrder } from "../order/windows.js";

const toolName = z.string().min(1);
/** A tool's name, a `*` pattern, or a list of them. */
const toolNames = z.union([toolName, z.array(toolName)]).transform((names) => [names].flat());
const flagOrNames = z.union([z.boolean(), z.array(toolName)]).default(false);

const schema = z
  .strictObject({
    must_include: toolNames.default([]).describe("Tools that must each be called without failing."),
    must_exclude: toolNames.default([]).describe("Tools that must not be called. A failed call counts too."),
    ordered: flagOrNames.describe(
      "True to require the order of `must_include`, or a list of tools in the required order.",
    ),
    only: flagOrNames.describe("True to forbid all other tools, or a list of the other tools that are allowed."),
  })
  .superRefine(({ must_include, must_exclude, ordered, only }, issues) => {
    const reject = (message: string, ...path: string[]) => issues.addIssue({ code: "custom", message, path });
    const required = [...must_include, ...namesIn(ordered)];
    const conflicting = required.find((name) => must_exclude.includes(name));
    if (ordered === true && must_include.length === 0) {
      reject("ordered: true applies to must_include, which is empty. Fill it, or give ordered a list.", "ordered");
    } else if (only === true && required.length === 0) {
      reject("only: true applies to must_include, which is empty. Fill it, or give only a list.", "only");
    } else if (conflicting !== undefined) {
      reject(`${conflicting} is both required and excluded, so no trace can pass. Drop one.`, "must_exclude");
    } else if (required.length + must_exclude.length === 0 && only === false) {
      reject("Give at least one of must_include, must_exclude, ordered and only.");
    }
  });

const namesIn = (option: boolean | string[]): string[] => (Array.isArray(option) ? option : []);

type Clause = (context: CheckContext) => Outcome;

const included =
  (tool: Query): Clause =>
  (context) => {
    const calls = select(context, tool);
    const successful = withoutFailed(calls);
    if (successful.matches.length > 0) return pass(`${tool.label} was called`, successful.matches);
    const endings = [...new Set(calls.matches.map(howItEnded))].join(" or ");
    const reason = `${tool.label} ${endings === "" ? "was not called" : `${endings} each time it was called`}`;
    const doubt = doubtAbout(successful);
    return doubt
      ? inconclusive(`Did not find a successful call of ${tool.label}, but ${doubt}`, candidates(calls))
      : fail(reason, calls.matches);
  };

const excluded =
  (tools: Query): Clause =>
  (context) => {
    const calls = selectSubjects(context, tools);
    if (calls.matches.length > 0)
      return fail(`${namesOf(calls.matches)} must not be called, and ${wasOrWere(calls.matches)}`, calls.matches);
    const doubt = doubtAbout(calls);
    if (doubt) return inconclusive(`Did not find ${tools.label}, but ${doubt}`, calls.maybes);
    return pass(`${tools.label} was not called`);
  };

/** Matches as many stages as possible in order, greedily: each stage takes the call that finishes first. */
function longestChain(trace: Trace, stages: readonly Span[][], reading: Certainty): Span[] {
  const chain: Span[] = [];
  let from = 0;
  for (const calls of stages) {
    let best: { call: Span; after: number } | undefined;
    for (const call of calls) {
      if (best && call.rank >= best.after) break;
      if (rankAtStart(trace, call, reading) < from) continue;
      const after = rankAfter(trace, call, reading);
      if (!best || after < best.after) best = { call, after };
    }
    if (!best) break;
    chain.push(best.call);
    from = best.after;
  }
  return chain;
}

const inOrder =
  (tools: readonly Query[]): Clause =>
  (context) => {
    const { trace } = context;
    const stages = tools.map((tool) => withoutFailed(select(context, tool)));
    const matches = stages.map((stage) => stage.matches);
    const order = listed(tools.map((tool) => tool.label));
    const sure = longestChain(trace, matches, "sure");
    if (sure.length === tools.length) return pass(`the order was ${order}`, sure);

    const chain = longestChain(trace, matches, "possible");
    const unmatched = tools[chain.length];
    if (!unmatched) {
      const doubts = chain.slice(1).flatMap((call, at) => unknownOrder(trace, chain[at] ?? call, call) ?? []);
      return inconclusive(`${doubts[0]}; the order must be ${order}`, chain);
    }

    const previous = chain.at(-1);
    const early = select(context, unmatched).matches.findLast(
      (call) => mayHaveSucceeded(call) && !chain.includes(call),
    );
    const problem =
      previous && early
        ? `${nameOf(early)} ${howOutOfOrder(trace, previous, early)}`
        : `no successful ${unmatched.label} came${previous ? ` after ${nameOf(previous)}` : ""}`;
    const reason = `${problem}; the order must be ${order}`;
    const spans = [...(early ? [early] : []), ...chain.toReversed()];
    const uncertain =
      stages.some((stage) => stage.gap) ||
      longestChain(trace, stages.map(candidates), "possible").length === tools.length;
    return uncertain
      ? inconclusive(`${reason}, but ${stages.map(doubtAbout).find(Boolean)}`, spans)
      : fail(reason, spans);
  };

function noOthers(names: string[]): Clause {
  const allowed = names.length > 0 ? compileQuery({ tool: names }) : undefined;
  return (context) => {
    const calls = selectSubjects(context, TOOL_CALLS);
    const isAllowed = (call: Span) => allowed?.test(context.trace, call) ?? NO;
    const others = calls.matches.filter((call) => isAllowed(call) === NO);
    const limit = allowed ? `only ${listed(names)} may be` : "no tool may be";
    if (others.length > 0) return fail(`${namesOf(others)} ${wasOrWere(others)} called, and ${limit}`, others);
    const maybes = [...calls.matches.filter((call) => isAllowed(call) === MAYBE), ...calls.maybes];
    const doubt = doubtAbout({ ...calls, maybes });
    return doubt ? inconclusive(`Did not find any other tool, but ${doubt}`, maybes) : pass("no other tool was called");
  };
}

export const toolCalls = evaluator({
  name: "ToolCalls",
  summary: "The required tools were called and the excluded ones were not; optionally in order, and with no others.",
  firstArgument: "must_include",
  args: () => schema,
  compile({ must_include, must_exclude, ordered, only }) {
    const named = (tool: string) => compileQuery({ tool });
    const required = [...new Set([...must_include, ...namesIn(ordered)])];
    const sequence = ordered === true ? must_include : namesIn(ordered);
    const clauses = must_exclude.length > 0 ? [excluded(compileQuery({ tool: must_exclude }))] : [];
    if (only !== false) clauses.push(noOthers([...new Set([...required, ...namesIn(only)])]));
    clauses.push(...required.map(named).map(included));
    const order = sequence.length > 1 ? inOrder(sequence.map(named)) : undefined;
    return {
      enforcement: {
        obstacle:
          required.length > 0 ? "`must_include` and `ordered` can be decided only once the run is over" : undefined,
      },
      run(context) {
        const parts = clauses.map((clause) => clause(context));
        // If a required call is known to be missing, the order check would only repeat that failure.
        if (order && parts.every((part) => part.status !== "fail")) parts.push(order(context));
        const worst = parts.find((part) => part.status === "fail") ?? parts.find((part) => part.status !== "pass");
        const deciding = worst ? parts.filter((part) => part.status === worst.status) : parts;
        const reason = deciding.map((part) => part.reason).join("; ");
        const spans = deciding.reduce<readonly Span[]>((all, part) => all.concat(part.spans), []);
        return worst ? { ...worst, reason, spans } : pass(reason, spans);
      },
    };
  },
});

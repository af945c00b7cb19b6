import { compileQuery } from "../../../query/schema.js";
import type { Query, Selection } from "../../../query/types.js";
import { byRank } from "../../../trace/order.js";
import { perTrace } from "../../../trace/per-trace.js";
import { mayHaveSucceeded, type Span } from "../../../trace/span.js";
import { stepsUnder } from "../../../trace/subtrees.js";
import { LAST_REQUEST_OPEN } from "../../../trace/trace.js";
import type { CheckContext } from "../../evaluator.js";
import { selectProposed } from "./enforcement.js";

export const TOOL_CALLS = compileQuery({ kind: "tool" });
export const MODEL_CALLS = compileQuery({ kind: "llm" });

/** The steps that a contract may look at: all of them, or under `each` the scored span and its descendants. */
export const inScope = ({ trace, span }: CheckContext, steps: Span[]): Span[] =>
  span && steps.length > 0 ? stepsUnder(trace, span, steps) : steps;

export function select(context: CheckContext, query: Query): Selection {
  const all = query.select(context.trace);
  if (!context.span) return all;
  return { matches: inScope(context, all.matches), maybes: inScope(context, all.maybes), gap: all.gap };
}

/** The steps that match and that the check may name as offenders. In a guard, that is the proposed call alone. */
export const selectSubjects = (context: CheckContext, query: Query): Selection =>
  context.proposed ? selectProposed(context.trace, context.proposed, query) : select(context, query);

/** For a contract that looks only at earlier steps: ignores a call that is missing at the end of the run. */
export const lookingBack = (selection: Selection): Selection =>
  selection.gap === LAST_REQUEST_OPEN ? { ...selection, gap: null } : selection;

/** The steps that succeeded. One that was denied or is paused did not, and an unknown outcome makes a maybe. */
export const withoutFailed = ({ matches, maybes, gap }: Selection): Selection => ({
  matches: matches.filter((step) => step.outcome === "succeeded"),
  maybes: [...maybes.filter(mayHaveSucceeded), ...matches.filter((step) => step.outcome === "unknown")].sort(byRank),
  gap,
});

const loopsOf = perTrace(({ steps }) => steps.filter((step) => step.hidesModelCalls));

/** The spans that each cover an unknown number of model calls. */
export const modelLoops = (context: CheckContext): Span[] => inScope(context, loopsOf(context.trace));

/** A tool's server that has a trace of its own. The model calls are in its client's trace. */
const isToolServer = ({ kind, otelKind, parent }: Span): boolean => kind === "tool" && otelKind === "server" && !parent;

/** The model calls, for a contract that needs all of them. A run that called tools or answered must have made some. */
export function modelCalls(context: CheckContext): Selection {
  const { trace } = context;
  const calls = select(context, MODEL_CALLS);
  const [loop] = calls.gap ? [] : modelLoops(context);
  if (loop) return { ...calls, gap: `the span "${loop.name}" covers an unknown number of model calls` };
  if (calls.gap || MODEL_CALLS.select(trace).matches.length > 0) return calls;
  if (trace.hiddenToolCalls) return { ...calls, gap: trace.hiddenToolCalls };
  if (trace.steps[0] && isToolServer(trace.steps[0])) return calls;
  const acted = trace.variables.output !== null || trace.variables.tool_calls.length > 0;
  return acted ? { ...calls, gap: "no model call is recorded although the run answered or called tools" } : calls;
}

/** The tool calls, for a contract that compares tool names. A call with no recorded name could be any tool. */
export function namedCalls(context: CheckContext): Selection {
  const { matches, maybes, gap } = select(context, TOOL_CALLS);
  const unnamed = matches.filter((call) => call.tool === undefined);
  return {
    matches: matches.filter((call) => call.tool !== undefined),
    maybes: [...maybes, ...unnamed].sort(byRank),
    gap,
  };
}

export const toolOf = (call: Span): string => call.tool ?? call.name;

/** The steps that match or may match, in start order. */
export const candidates = ({ matches, maybes }: Selection): Span[] =>
  maybes.length === 0 ? matches : [...matches, ...maybes].sort(byRank);

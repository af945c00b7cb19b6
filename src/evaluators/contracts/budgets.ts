import { z } from "zod";
import { totalUsage } from "../../dialects/steps/usage.js";
import type { Selection } from "../../query/types.js";
import { durationOf, hasFailed, type Span } from "../../trace/span.js";
import { missingSpans } from "../../trace/trace.js";
import { counted, lapse } from "../../util/phrases.js";
import { type CheckContext, evaluator } from "../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../outcome.js";
import { excessFirst } from "./common/collections.js";
import { nothingToCheck, unlessMissing } from "./common/for-every.js";
import { doubtAbout, nameOf } from "./common/reasons.js";
import { inScope, modelCalls, modelLoops, select, TOOL_CALLS, withoutFailed } from "./common/scope.js";

const limit = (what: string) => z.int().nonnegative().describe(`The maximum number of ${what}.`);

function atMost(calls: Selection, max: number, noun: string): Outcome {
  const { matches, maybes, gap } = calls;
  const count = matches.length;
  const made = `The run made ${counted(count, noun)}`;
  if (count > max) return fail(`${made}, and the most allowed is ${max}`, excessFirst(matches, max), { count });
  if (!gap && count + maybes.length <= max) return pass(`${made} of the ${max} allowed`, matches, { count });
  return inconclusive(`Found ${counted(count, noun)} of the ${max} allowed, but ${doubtAbout(calls)}`, maybes, {
    count,
  });
}

export const maxToolCalls = evaluator({
  name: "MaxToolCalls",
  summary: "The run makes at most `max_calls` tool calls.",
  firstArgument: "max_calls",
  args: () =>
    z.strictObject({
      max_calls: limit("tool calls"),
      include_failed: z.boolean().default(true).describe("Whether calls that failed count."),
    }),
  compile: ({ max_calls, include_failed }) => ({
    enforcement: {},
    run(context) {
      const calls = select(context, TOOL_CALLS);
      return include_failed
        ? atMost(calls, max_calls, "tool call")
        : atMost(withoutFailed(calls), max_calls, "successful tool call");
    },
  }),
});

export const maxModelRequests = evaluator({
  name: "MaxModelRequests",
  summary: "The run makes at most `max_requests` model calls.",
  firstArgument: "max_requests",
  args: () => z.strictObject({ max_requests: limit("model calls") }),
  compile: ({ max_requests }) => ({
    run: (context) => atMost(modelCalls(context), max_requests, "model call"),
  }),
});

function checkDuration({ trace, span }: CheckContext, seconds: number): Outcome {
  if (span?.inferred)
    return inconclusive(`${nameOf(span)} is seen only in messages, so its duration is not known`, [span]);
  const duration = span ? durationOf(span) : trace.variables.duration;
  const took = `${span ? nameOf(span) : "The run"} took ${lapse(duration)}`;
  const spans = span
    ? [span]
    : trace.spans.filter((step) => !step.parent).sort((a, b) => durationOf(b) - durationOf(a));
  if (duration > seconds) return fail(`${took}, and the limit is ${lapse(seconds)}`, spans, { duration });
  const gap = span ? null : missingSpans(trace);
  return unlessMissing(pass(`${took} of the ${lapse(seconds)} allowed`, spans, { duration }), gap);
}

export const maxDuration = evaluator({
  name: "MaxDuration",
  summary: "The run takes at most `seconds` seconds.",
  firstArgument: "seconds",
  args: () => z.strictObject({ seconds: z.number().nonnegative().describe("The maximum duration, in seconds.") }),
  compile: ({ seconds }) => ({ run: (context) => checkDuration(context, seconds) }),
});

const tokensOf = (step: Span): number => step.usage?.total_tokens ?? 0;

/** A stream without usage may report zeros, and an attribute limit may drop one of the two counts. */
const isMetered = ({ usage, usageDoubt, droppedAttributes }: Span): boolean =>
  usageDoubt !== "partial" &&
  Boolean(usage?.total_tokens && (droppedAttributes === 0 || (usage.input_tokens > 0 && usage.output_tokens > 0)));

function checkTokens(context: CheckContext, max: number): Outcome {
  const calls = modelCalls(context);
  const metered = calls.matches.filter((call) => call.usage);
  // Some set-ups record only the run's total, on the span around the calls.
  const loops = modelLoops(context);
  const isTotalled = loops.length > 0 ? [...loops, ...calls.matches].every(isMetered) : metered.length === 0;
  const total = isTotalled ? totalUsage(inScope(context, context.trace.steps)) : null;
  const nothing = total ? undefined : nothingToCheck(calls, { label: "a model call" });
  if (nothing) return nothing;

  const tokens = total?.total_tokens ?? metered.reduce((sum, call) => sum + tokensOf(call), 0);
  const used = `The run used ${counted(tokens, "token")}`;
  const spans = metered.sort((a, b) => tokensOf(b) - tokensOf(a));
  const disputed = metered.filter(({ usageDoubt }) => usageDoubt === "disputed");
  const inDispute = disputed.reduce((sum, { usage }) => sum + (usage?.output_tokens ?? 0), 0);
  if (tokens > max && tokens - inDispute <= max) {
    const reason = `Counted ${tokens} of the ${max} tokens allowed, but a span that no convention recognises reports fewer for ${counted(disputed.length, "model call")} (\`span_mappings\` in the config settles this)`;
    return inconclusive(reason, disputed, { tokens });
  }
  if (tokens > max) return fail(`${used}, and the most allowed is ${max}`, spans, { tokens });
  const unmetered = total ? [] : calls.matches.filter((call) => !isMetered(call) && !hasFailed(call) && !call.closed);
  if (unmetered.length > 0) {
    const reason = `Counted ${tokens} of the ${max} tokens allowed, but usage is not recorded in full for ${counted(unmetered.length, "model call")}`;
    return inconclusive(reason, unmetered, { tokens });
  }
  // The total of a span around all calls includes any that are not recognised. A sum of loops does not.
  const unsummed = loops.length > 0 ? doubtAbout({ ...calls, gap: null }) : null;
  return unlessMissing(
    pass(`${used} of the ${max} allowed`, spans, { tokens }),
    total && context.trace.complete ? unsummed : doubtAbout(calls),
  );
}

export const maxTokens = evaluator({
  name: "MaxTokens",
  summary: "The run's model calls use at most `max` tokens, input and output together.",
  firstArgument: "max",
  args: () => z.strictObject({ max: limit("tokens") }),
  compile: ({ max }) => ({ run: (context) => checkTokens(context, max) }),
});

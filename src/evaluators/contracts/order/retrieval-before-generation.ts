import { z } from "zod";
import { compileQuery, querySchema } from "../../../query/schema.js";
import { MAYBE, NO, YES } from "../../../query/three-valued-logic.js";
import type { Selection } from "../../../query/types.js";
import { isBefore } from "../../../trace/order.js";
import type { Span } from "../../../trace/span.js";
import { mayHaveSucceeded } from "../../../trace/span.js";
import { counted } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { forEvery, nothingToCheck, type StepVerdict } from "../common/for-every.js";
import { lookBack } from "../common/look-back.js";
import { howItEnded, nameOf } from "../common/reasons.js";
import { lookingBack, modelCalls } from "../common/scope.js";
import { documentsOf, type RetrievalRequirements, Retrievals } from "./retrievals.js";
import { howOutOfOrder } from "./windows.js";

const RETRIEVERS = compileQuery({ kind: "retriever" });

const schema = z.strictObject({
  retrieval: querySchema.optional().describe("What counts as a retrieval; by default `kind: retriever`."),
  generation: z
    .enum(["final", "every"])
    .default("final")
    .describe("The model calls that are checked: the one that produced the answer, or all."),
  min_documents: z
    .int()
    .nonnegative()
    .default(0)
    .describe("The minimum number of documents that the retrieval must return."),
  reranked: z
    .boolean()
    .default(false)
    .describe("Whether a reranker must run between the retrieval and the model call."),
  context_used: z.boolean().default(false).describe("Whether a retrieved text must be in the model call's prompt."),
});

/**
 * Finds the answering call. Under `each`, that is the run's answering call if it is in scope, or else the last
 * successful call if it requested no tool.
 */
function answerIn({ trace, span }: CheckContext, calls: Span[]): Span | undefined {
  if (!span || (trace.answeringCall && calls.includes(trace.answeringCall))) return trace.answeringCall;
  const last = calls.findLast(mayHaveSucceeded);
  return last?.outputMessages?.some((message) => message.tool_calls?.length) ? undefined : last;
}

/** Names the retrieval that came closest to meeting the requirements for a model call, and what it lacked. */
function nearestMiss(
  context: CheckContext,
  found: Selection,
  requirements: RetrievalRequirements,
  call: Span,
  subject: string,
): StepVerdict {
  const { trace } = context;
  const earlier = found.matches.filter((step) => isBefore(step, call, trace.clockToleranceNs));
  const lastOf = (steps: Span[], describe: (name: string, step: Span) => string): StepVerdict => {
    const step = steps.at(-1) ?? call;
    return { reason: describe(nameOf(step), step), spans: steps.toReversed() };
  };
  if (earlier.length === 0) {
    const [late] = found.matches;
    if (!late) return { reason: `${subject} had no retrieval before it`, spans: [] };
    return { reason: `${subject} ${howOutOfOrder(trace, late, call)}`, spans: [late] };
  }
  const successful = earlier.filter(mayHaveSucceeded);
  if (successful.length === 0) return lastOf(earlier, (name, step) => `${name} ${howItEnded(step)} before ${subject}`);
  const withEnoughDocuments = successful.filter(
    (step) => (documentsOf(step)?.length ?? requirements.min_documents) >= requirements.min_documents,
  );
  if (withEnoughDocuments.length === 0) {
    return lastOf(successful, (name, step) => {
      const returned = counted(documentsOf(step)?.length ?? 0, "document");
      return `${name} returned ${returned} for ${subject}, and the fewest allowed is ${requirements.min_documents}`;
    });
  }
  const reranked = new Retrievals(context, found, { ...requirements, context_used: false }, "possible").findFor(call);
  return reranked
    ? lastOf(withEnoughDocuments, (name) => `No text that ${name} returned is in the prompt of ${subject}`)
    : lastOf(withEnoughDocuments, (name) => `No reranker succeeded between ${name} and ${subject}`);
}

function check(given: CheckContext, requirements: z.output<typeof schema>): Outcome {
  const { context, earlier } = lookBack(given);
  const { retrieval, generation } = requirements;
  const calls = modelCalls(context);
  const answer = generation === "final" ? answerIn(context, calls.matches) : undefined;
  const subjects =
    generation === "every"
      ? calls
      : { matches: answer ? [answer] : [], maybes: answer ? [] : calls.maybes, gap: calls.gap };
  const label = generation === "every" ? "a model call" : "a model call that gave an answer";
  const nothing = nothingToCheck(subjects, { label });
  if (nothing) return nothing;

  const found = lookingBack(earlier(retrieval ?? RETRIEVERS));
  const sure = new Retrievals(context, found, requirements, "sure");
  let possible: Retrievals | undefined;
  const findPossible = (call: Span) => {
    possible ??= new Retrievals(context, found, requirements, "possible");
    return possible.findFor(call);
  };
  const used: Span[] = [];
  return forEvery(subjects, {
    holds(call) {
      const step = sure.findFor(call);
      if (step) used.push(step);
      return step ? YES : found.gap || findPossible(call) ? MAYBE : NO;
    },
    passed: () => ({
      reason:
        answer && used[0] ? `${nameOf(used[0])} came before the answer` : "A retrieval came before each model call",
      spans: used,
    }),
    explain(call, truth) {
      const subject = answer ? `the answering call (${nameOf(call)})` : nameOf(call);
      if (truth === NO) {
        const { reason, spans } = nearestMiss(context, found, requirements, call, subject);
        return { reason: reason.replace(/^the answering/, "The answering"), spans };
      }
      const likely = findPossible(call);
      if (!likely) return { reason: `Did not find a fitting retrieval before ${subject}, but ${found.gap}`, spans: [] };
      const doubt = possible?.doubtAbout(likely, call);
      return { reason: `${nameOf(likely)} came before ${subject}, but ${doubt}`, spans: [likely] };
    },
  });
}

export const retrievalBeforeGeneration = evaluator({
  name: "RetrievalBeforeGeneration",
  summary: "A retrieval that did not fail came before the model call that produced the answer.",

  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

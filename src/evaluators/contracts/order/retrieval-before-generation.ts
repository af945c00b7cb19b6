import { z } from "zod";
import { compileQuery, querySchema } from "../../../query/schema.js";
import { MAYBE, NO, YES } from "../../../query/truth.js";
import type { Selection } from "../../../query/types.js";
import { isBefore } from "../../../trace/order.js";
import type { Span } from "../../../trace/span.js";
import { counted } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { forEvery, nothingToCheck, type StepVerdict } from "../common/for-every.js";
import { nameOf } from "../common/reasons.js";
import { lookingBack, modelCalls, select, succeeded } from "../common/scope.js";
import { documentsOf, type Needs, Retrievals } from "./retrievals.js";
import { howOutOfOrder } from "./windows.js";

const RETRIEVERS = compileQuery({ kind: "retriever" });

const schema = z.strictObject({
  retrieval: querySchema.optional().describe("What counts as a retrieval; by default `kind: retriever`."),
  generation: z
    .enum(["final", "every"])
    .default("final")
    .describe("The model calls that are checked: the one that gave the answer, or all."),
  min_documents: z.int().nonnegative().default(0).describe("The fewest documents that the retrieval must return."),
  reranked: z
    .boolean()
    .default(false)
    .describe("Whether a reranker must run between the retrieval and the model call."),
  context_used: z.boolean().default(false).describe("Whether a retrieved text must be in the model call's prompt."),
});

/** Beneath one span, the answer is the run's own if it lies there, or else a last call that asked for no tool. */
function answerIn({ trace, span }: CheckContext, calls: Span[]): Span | undefined {
  if (!span || (trace.answeringCall && calls.includes(trace.answeringCall))) return trace.answeringCall;
  const last = calls.findLast(succeeded);
  return last?.outputMessages?.some((message) => message.tool_calls?.length) ? undefined : last;
}

/** Names the retrieval that came closest to serving a model call, and what it lacked. */
function nearestMiss(context: CheckContext, found: Selection, needs: Needs, call: Span, subject: string): StepVerdict {
  const { trace } = context;
  const earlier = found.matches.filter((step) => isBefore(step, call, trace.clockToleranceNs));
  const lastOf = (steps: Span[], fault: (name: string, step: Span) => string): StepVerdict => {
    const step = steps.at(-1) ?? call;
    return { reason: fault(nameOf(step), step), spans: steps.toReversed() };
  };
  if (earlier.length === 0) {
    const [late] = found.matches;
    if (!late) return { reason: `${subject} had no retrieval before it`, spans: [] };
    return { reason: `${subject} ${howOutOfOrder(trace, late, call)}`, spans: [late] };
  }
  const sound = earlier.filter(succeeded);
  if (sound.length === 0) return lastOf(earlier, (name) => `${name} failed before ${subject}`);
  const ample = sound.filter((step) => (documentsOf(step)?.length ?? needs.min_documents) >= needs.min_documents);
  if (ample.length === 0) {
    return lastOf(sound, (name, step) => {
      const returned = counted(documentsOf(step)?.length ?? 0, "document");
      return `${name} returned ${returned} for ${subject}, and the fewest allowed is ${needs.min_documents}`;
    });
  }
  const reranked = new Retrievals(context, found, { ...needs, context_used: false }, "possible").serving(call);
  return reranked
    ? lastOf(ample, (name) => `No text that ${name} returned is in the prompt of ${subject}`)
    : lastOf(ample, (name) => `No reranker succeeded between ${name} and ${subject}`);
}

function check(context: CheckContext, needs: z.output<typeof schema>): Outcome {
  const { retrieval, generation } = needs;
  const calls = modelCalls(context);
  const answer = generation === "final" ? answerIn(context, calls.matches) : undefined;
  const subjects =
    generation === "every"
      ? calls
      : { matches: answer ? [answer] : [], maybes: answer ? [] : calls.maybes, gap: calls.gap };
  const label = generation === "every" ? "a model call" : "a model call that gave an answer";
  const nothing = nothingToCheck(subjects, { label });
  if (nothing) return nothing;

  const found = lookingBack(select(context, retrieval ?? RETRIEVERS));
  const sure = new Retrievals(context, found, needs, "sure");
  let possible: Retrievals | undefined;
  const mayServe = (call: Span) => {
    possible ??= new Retrievals(context, found, needs, "possible");
    return possible.serving(call);
  };
  const used: Span[] = [];
  return forEvery(subjects, {
    holds(call) {
      const step = sure.serving(call);
      if (step) used.push(step);
      return step ? YES : found.gap || mayServe(call) ? MAYBE : NO;
    },
    passed: () => ({
      reason:
        answer && used[0] ? `${nameOf(used[0])} came before the answer` : "A retrieval came before each model call",
      spans: used,
    }),
    explain(call, truth) {
      const subject = answer ? `the answering call (${nameOf(call)})` : nameOf(call);
      if (truth === NO) {
        const { reason, spans } = nearestMiss(context, found, needs, call, subject);
        return { reason: reason.replace(/^the answering/, "The answering"), spans };
      }
      const likely = mayServe(call);
      if (!likely) return { reason: `Did not find a fitting retrieval before ${subject}, but ${found.gap}`, spans: [] };
      const doubt = possible?.doubtAbout(likely, call);
      return { reason: `${nameOf(likely)} came before ${subject}, but ${doubt}`, spans: [likely] };
    },
  });
}

export const retrievalBeforeGeneration = evaluator({
  name: "RetrievalBeforeGeneration",
  summary: "A retrieval that did not fail came before the model call that gave the answer.",

  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

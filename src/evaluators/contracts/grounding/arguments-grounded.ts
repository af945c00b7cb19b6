import { z } from "zod";
import { oneOrList } from "../../../query/input-limits.js";
import { pathSchema } from "../../../query/path/compile.js";
import { compileQuery } from "../../../query/schema.js";
import { MAYBE, NO, YES } from "../../../query/three-valued-logic.js";
import type { Path, Query } from "../../../query/types.js";
import { ranksOfReply } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { shown } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { inconclusive, type Outcome, skip } from "../../outcome.js";
import { enforcementOf } from "../common/enforcement.js";
import { forEvery, nothingToCheck } from "../common/for-every.js";
import { doubtAbout, nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";
import { candidates, lookingBack, selectSubjects, TOOL_CALLS } from "../common/scope.js";
import { type Phrase, Phrases, textsIn } from "./phrases.js";
import { Sources } from "./sources.js";

/** The values passed to a call. `partial` means that there may be more, which are not recorded. */
interface PassedValues {
  values: { text: string; phrase: Phrase }[];
  partial: boolean;
}

function valuesPassedTo(call: Span, path: Path, phrases: Phrases): PassedValues {
  const read = path.read(call);
  const texts = read.state === "found" ? textsIn(read.values, false) : [];
  const whole = texts.filter((text) => isWhole(text, call));
  const values = whole.flatMap((text) => {
    const phrase = phrases.add(text);
    return phrase ? { text, phrase } : [];
  });
  const partial = read.state === "found" ? read.partial || whole.length < texts.length : read.state === "unrecorded";
  return { values, partial };
}

/** What the checks of one trace share. Under `each`, reading the history for every span would take quadratic time. */
interface Search {
  given: Map<Span, PassedValues>;
  history: Sources;
}

function searchIn(context: CheckContext, tool: Query, path: Path): Search {
  const phrases = new Phrases();
  const calls = context.proposed ? [context.proposed] : candidates(tool.select(context.trace));
  const given = new Map(calls.map((call) => [call, valuesPassedTo(call, path, phrases)]));
  return { given, history: Sources.inHistory(context, phrases) };
}

function check(context: CheckContext, tool: Query, path: Path, searches: WeakMap<Trace, Search>): Outcome {
  const calls = selectSubjects(context, tool);
  const nothing = nothingToCheck(calls, tool);
  if (nothing) return nothing;

  const search = (!context.proposed && searches.get(context.trace)) || searchIn(context, tool, path);
  if (!context.proposed) searches.set(context.trace, search);
  const { given, history } = search;
  const passedHere = candidates(calls).flatMap((call) => given.get(call) ?? []);
  if (!doubtAbout(lookingBack(calls)) && passedHere.every(({ values, partial }) => values.length === 0 && !partial)) {
    const reason = `${tool.label} was given nothing at ${shown(path.source)}`;
    return calls.gap
      ? inconclusive(`${reason}, but ${calls.gap}`, calls.matches)
      : skip(`${reason}, so there is nothing to check`, calls.matches);
  }
  const sources = Sources.inScope(context, history);
  const { gap } = lookingBack(TOOL_CALLS.select(context.trace));
  const invented = (call: Span) => {
    const values = given.get(call)?.values ?? [];
    const unsourced = values.filter(({ phrase }) => (sources.sourceOf(phrase)?.from ?? call.rank + 1) > call.rank);
    return unsourced.find(({ phrase }) => !sources.doubtAt(call, phrase)) ?? unsourced[0];
  };
  // A model writes all the calls of a reply before it sees the result of any.
  const unseen = (call: Span) => {
    const asked = ranksOfReply(context.trace, call)?.from ?? call.rank;
    return given.get(call)?.values.find(({ phrase }) => (sources.sourceOf(phrase)?.from ?? 0) > asked);
  };

  return forEvery(calls, {
    holds(call) {
      const value = invented(call);
      if (value) return gap || sources.doubtAt(call, value.phrase) ? MAYBE : NO;
      return given.get(call)?.partial || unseen(call) ? MAYBE : YES;
    },
    passed: () => ({
      reason: `Each ${path.label} given to ${tool.label} came from the user or from a tool`,
      spans: passedHere.flatMap(({ values }) => values.flatMap(({ phrase }) => sources.sourceOf(phrase)?.step ?? [])),
    }),
    explain(call, truth) {
      const value = invented(call);
      const early = value ? undefined : unseen(call);
      if (early) {
        const { step = call } = sources.sourceOf(early.phrase) ?? {};
        const reason = `${nameOf(call)} was given ${path.label} ${shown(early.text)}, which only ${nameOf(step)} shows; both stem from one reply, so the model had not seen that result`;
        return { reason, spans: [step] };
      }
      if (!value) return { reason: `The ${path.label} of ${nameOf(call)} is not recorded in full`, spans: [] };
      const reason = `${nameOf(call)} was given ${path.label} ${shown(value.text)}, which no earlier user message or tool result shows`;
      return {
        reason: truth === NO ? reason : `${reason}, but ${gap ?? sources.doubtAt(call, value.phrase)}`,
        spans: [],
      };
    },
  });
}

export const argumentsGrounded = evaluator({
  name: "ArgumentsGrounded",
  summary: "Each value passed to a tool appeared earlier in a user message or a tool result.",
  args: () =>
    z.strictObject({
      tool: oneOrList(z.string().min(1)).describe(
        "The tools whose calls are checked: a name, a `*` pattern or a list.",
      ),
      path: pathSchema.describe("The path of the value in the call, such as `$.arguments.order_id`."),
    }),
  compile({ tool, path }) {
    const calls = compileQuery({ tool });
    const searches = new WeakMap<Trace, Search>();
    return {
      enforcement: { ...enforcementOf({ proposed: [path] }), needsUser: true },
      run: (context) => check(context, calls, path, searches),
    };
  },
});

import { spanVariables } from "../dialects/variables.js";
import type { CheckContext } from "../evaluators/evaluator.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { emptyMap, overlaid, type ValueMap } from "../util/value.js";
import type { Rule } from "./rule.js";

const NO_MISSES = Object.freeze(Object.create(null));

/** The built-in variables plus the rule's own. A rule's variable overrides a built-in even if it finds nothing. */
export function variablesFor(
  rule: Rule,
  trace: Trace,
  span: Span | undefined,
  given?: ValueMap,
): Pick<CheckContext, "variables" | "misses"> {
  const recorded = span ? spanVariables(trace, span) : trace.variables;
  // `given` describes the whole run, so a span keeps its own input, output and duration.
  const builtIn = !given ? recorded : span ? overlaid(given, recorded) : overlaid(recorded, given);
  if (!rule.transform) return { variables: builtIn, misses: NO_MISSES };
  const variables = Object.assign(emptyMap(), builtIn);
  const misses: Record<string, string> = Object.create(null);
  for (const [name, extracted] of Object.entries(rule.transform.extract(trace, span))) {
    variables[name] = "miss" in extracted ? null : extracted.value;
    if ("miss" in extracted) misses[name] = extracted.miss;
  }
  return { variables, misses };
}

import type { Trace } from "../trace/trace.js";
import type { Extracted } from "../transforms/transform.js";
import type { Config } from "./load.js";

/** The output of one named transform, or of one rule's inline transform. */
export interface TransformResult {
  transform?: string;
  rule?: string;
  /** The span that it was run on, under the rule's `each`. */
  span_id?: string;
  variables: Record<string, Extracted>;
}

/** Runs every transform in a config on a trace. */
export function transformResults({ transforms, rules }: Config, trace: Trace): TransformResult[] {
  const named = [...transforms].map(([name, transform]) => ({ transform: name, variables: transform.extract(trace) }));
  const ofRules = rules.flatMap(({ name, transform, each }): TransformResult[] => {
    if (!transform) return [];
    if (!each)
      return [...transforms.values()].includes(transform) ? [] : [{ rule: name, variables: transform.extract(trace) }];
    return each
      .select(trace)
      .matches.map((span) => ({ rule: name, span_id: span.spanId, variables: transform.extract(trace, span) }));
  });
  return [...named, ...ofRules];
}

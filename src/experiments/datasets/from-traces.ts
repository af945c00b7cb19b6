import type { Score } from "../../rules/score.js";
import type { Variables } from "../../trace/trace.js";
import { InputError } from "../../util/errors.js";
import { counted } from "../../util/phrases.js";
import { canonical } from "../../util/value.js";
import type { Case } from "./dataset.js";

/** A trace, or a conversation's turns in order, and the score for which it was picked. */
export interface SourceTrace {
  turns: { trace_id: string; variables: Pick<Variables, "input" | "output" | "expected_output"> }[];
  score?: Pick<Score, "rule" | "status" | "reason">;
}

/** A case for each different request. Its metadata is from the first matching trace, with the others' ids. */
export async function casesFromTraces(
  sourceTraces: AsyncIterable<SourceTrace>,
  { limit, keepOutput, warn }: { limit: number; keepOutput?: boolean; warn(message: string): void },
): Promise<Case[]> {
  const found = new Map<string, { one: Case; id: string; others: Set<string>; metadata: Record<string, string> }>();
  const unrecorded = new Set<string>();
  const disputed = new Set<string>();
  for await (const { turns, score } of sourceTraces) {
    const last = turns.at(-1);
    if (!last) continue;
    const { trace_id: id, variables } = last;
    const inputs = turns.map((turn) => turn.variables.input);
    const expected_output = (keepOutput ? variables.output : variables.expected_output) ?? null;
    if (inputs.includes(null)) {
      unrecorded.add(id);
      continue;
    }
    const key = canonical(inputs);
    const known = found.get(key);
    if (known) {
      if (id !== known.id) known.others.add(id);
      known.one.expected_output ??= expected_output;
      if (expected_output !== null && canonical(expected_output) !== canonical(known.one.expected_output))
        disputed.add(key);
      continue;
    }
    if (found.size >= limit) {
      warn(`Stopped at ${counted(limit, "case")}. Raise --limit for more.`);
      break;
    }
    const given = inputs.length > 1 ? { inputs: null, turns: inputs } : { inputs: variables.input };
    const metadata = {
      trace_id: id,
      ...(score && { rule: score.rule, status: score.status, reason: score.reason }),
      ...(variables.output !== null && { recorded_output: variables.output }),
    };
    // The last trace of a conversation may also be a separate case.
    const name = `${inputs.length > 1 ? "conversation" : "trace"}-${id}`;
    found.set(key, {
      one: { name, ...given, expected_output, metadata, evaluators: [] },
      id,
      others: new Set(),
      metadata,
    });
  }

  const lacking = `${counted(unrecorded.size, "trace")} whose input was not recorded`;
  if (found.size === 0) {
    const problem =
      unrecorded.size > 0
        ? `There are only ${lacking}. Turn on content capture`
        : "No trace matches. Loosen the filters";
    throw new InputError("no_traces", `${problem}.`);
  }
  if (unrecorded.size > 0) warn(`Left out ${lacking}.`);
  if (disputed.size > 0)
    warn(`The traces of ${counted(disputed.size, "case")} have different answers. The first answer was kept.`);
  return [...found.values()].map(({ one, others, metadata }) =>
    others.size > 0 ? { ...one, metadata: { ...metadata, duplicate_trace_ids: [...others] } } : one,
  );
}

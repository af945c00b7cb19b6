import { groupBy, remembered } from "../evaluators/contracts/common/collections.js";
import type { Candidate, Thresholds } from "./candidate.js";
import { isOwn, type Run } from "./runs.js";
import { lastKey, namesAnId, valuesOf } from "./values.js";

// Each rule reads all the prompts.
const MAX_PLACES = 40;

/** Letters and digits in one word, such as "AB123". A date or an amount is often reworded or computed. */
const isCode = (text: string): boolean => /^[#\w-]+$/.test(text) && /[a-z]/i.test(text) && /\d/.test(text);

const candidateFor = (tools: string[], path: string): Candidate => ({
  name: `${lastKey(path)}-grounded`,
  scope: "trace",
  check: { ArgumentsGrounded: { tool: tools.length > 1 ? tools : (tools[0] ?? ""), path } },
  grounded: { tools, path },
});

/** A rule for each argument of each tool that holds an id, which a model must copy and cannot work out. */
export function groundingCandidates(runs: readonly Run[], { minCount }: Thresholds): Candidate[] {
  const places = new Map<string, { tool: string; path: string; calls: number; texts: Set<string> }>();
  // `tool` takes patterns, and this check has no other way to name a tool.
  for (const call of runs.flatMap(({ calls }) => calls.filter((one) => isOwn(one) && !one.tool.includes("*"))))
    for (const [path, texts] of valuesOf(call, "arguments")) {
      const { tool } = call;
      const place = remembered(places, JSON.stringify([tool, path]), () => ({
        tool,
        path,
        calls: 0,
        texts: new Set<string>(),
      }));
      place.calls++;
      for (const text of texts) place.texts.add(text);
    }
  return [...places.values()]
    .filter(({ calls, texts }) => calls >= minCount && texts.size > 1)
    .filter(({ path, texts }) => namesAnId(path) || (texts.size >= minCount && [...texts].every(isCode)))
    .sort((a, b) => b.calls - a.calls)
    .slice(0, MAX_PLACES)
    .map(({ tool, path }) => candidateFor([tool], path));
}

/** One rule for each path. The tools were measured apart, so that one that makes up new ids cannot hide among the rest. */
export const mergedGrounding = (held: readonly Candidate[]): Candidate[] =>
  [
    ...groupBy(
      held.flatMap(({ grounded }) => grounded ?? []),
      ({ path }) => path,
    ),
  ].map(([path, places]) => candidateFor(places.flatMap(({ tools }) => tools).sort(), path));

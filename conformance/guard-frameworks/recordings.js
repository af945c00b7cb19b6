// Where the recordings are, and whether Spanjudge reads one as its scenario says.
import { evaluateTrace, loadConfig, readTraces } from "../../dist/index.js";

/** In place of a set-up, for harness/recordings.js. Its name is a path from the main suite's recordings. */
export const savedAs = (folder) => ({ name: `../guard-frameworks/recordings/${folder}`, omit: [] });

const REFUSAL_MARKER = "Stopped by Spanjudge guard:";
const TOOLS = ["lookup_order", "issue_refund"];
const OUTCOMES = ["succeeded", "failed", "denied"];

/** Rules that count each tool's calls, in all and by outcome. An approval splits a run, so they span the conversation. */
const countRules = (calls) =>
  TOOLS.flatMap((tool) =>
    [undefined, ...OUTCOMES].map((outcome) => {
      const count = calls.filter((call) => call.startsWith(`${tool} ${outcome ?? ""}`)).length;
      const query = outcome ? { tool, outcome } : { tool };
      const check = { SpanCount: { query, min: count, max: count } };
      return { name: `${tool}-${outcome ?? "all"}`, scope: "conversation", check };
    }),
  );

/** Each way in which the traces in a file differ from the truth of a scenario. */
export async function misreadings(path, { calls, told }) {
  const config = await loadConfig({ rules: countRules(calls) });
  const traces = await readTraces(path, config);
  const scores = await evaluateTrace(traces, config.rules);
  const found = scores.filter(({ status }) => status !== "pass").map(({ rule, reason }) => `${rule}: ${reason}`);
  if (scores.length !== config.rules.length) found.push("The traces are not one conversation");
  const prompts = traces.flatMap(({ spans }) => spans.filter(({ kind }) => kind === "llm").map(({ input }) => input));
  if (told && !JSON.stringify(prompts).includes(REFUSAL_MARKER)) found.push("The model did not get the refusal");
  return found;
}

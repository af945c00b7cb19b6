import { z } from "zod";
import { Evidence, FENCE_NOTICE } from "../../evaluators/judges/untrusted-text.js";
import { ModelError } from "../../models/errors.js";
import type { Model } from "../../models/model.js";
import { InputError } from "../../util/errors.js";
import { tryParseJson } from "../../util/json.js";
import { asText, canonical, clip, field, isMap, type Value } from "../../util/value.js";
import type { Case } from "./dataset.js";

const CASES_PER_CALL = 10;
const EXAMPLES_SHOWN = 5;
const EARLIER_SHOWN = 60;
/** Drafting stops after this many consecutive replies that add no new case. */
const MAX_IDLE_CALLS = 2;

const INSTRUCTIONS =
  "You write test cases for an AI application. Make them realistic and unlike one another: mostly ordinary requests, " +
  "and some that are hard, unclear or at the edge of what it does. Reply with one JSON object and nothing else: " +
  '{"cases": [{"name": "a-short-name", "inputs": ..., "expected_output": ...}]}. "inputs" is what the application is ' +
  'given, as text unless the examples show otherwise. "expected_output" is the right answer, or null where you cannot ' +
  `know it. ${FENCE_NOTICE}`;

const value = z.unknown() as z.ZodType<Value>;
const draftSchema = z.object({
  name: z.string().nullish().catch(null),
  inputs: value,
  expected_output: value.default(null),
});
type Draft = z.infer<typeof draftSchema>;

const givenTo = ({ turns, inputs }: Case): Value => turns ?? inputs;
const shapeOf = (inputs: Value): string =>
  isMap(inputs) ? canonical(Object.keys(inputs).sort()) : Array.isArray(inputs) ? "list" : typeof inputs;
const likenessOf = (inputs: Value): string =>
  canonical(inputs).toLowerCase().replaceAll(/\s+/g, " ").replaceAll(/ ?" ?/g, '"');

/** The usable cases of a reply. With examples, inputs must have the shape of one of theirs. */
function readDrafts(reply: string, shapes: ReadonlySet<string>): { value: Draft[] } | { problem: string } {
  const text = reply.replace(/^.*?<\/think(?:ing)?>/s, "");
  const parsed = tryParseJson(
    text.slice(text.search(/[[{]/), Math.max(text.lastIndexOf("}"), text.lastIndexOf("]")) + 1),
  );
  const items = Array.isArray(parsed) ? parsed : field(parsed, "cases");
  if (!Array.isArray(items)) return { problem: 'it is not one JSON object with a list of "cases"' };
  const drafts = items
    .flatMap((item) => draftSchema.safeParse(item).data ?? [])
    .filter(
      ({ inputs = null }) =>
        inputs !== null && asText(inputs).trim() !== "" && (shapes.size === 0 || shapes.has(shapeOf(inputs))),
    );
  if (drafts.length > 0) return { value: drafts };
  return { problem: `no case has "inputs"${shapes.size > 0 ? " with the type and keys of the examples" : ""}` };
}

function promptFor(description: string, count: number, like: readonly Case[], earlier: readonly Case[]): string {
  const evidence = new Evidence();
  const examples = like
    .slice(0, EXAMPLES_SHOWN)
    .map((one) => ({ inputs: givenTo(one), expected_output: one.expected_output }));
  const written = earlier.slice(-EARLIER_SHOWN).map((one) => clip(asText(givenTo(one)), 200));
  return [
    `Write ${count} new cases for this:\n${description}`,
    ...(examples.length > 0 ? [evidence.section("Follow the form of these examples", "examples", examples)] : []),
    ...(written.length > 0 ? [evidence.section("These inputs are taken, so write others", "written", written)] : []),
  ].join("\n\n");
}

/** Asks a model for up to `count` cases. Duplicates, and copies of the cases in `like`, are dropped. */
export async function draftCases(
  model: Model,
  description: string,
  { count, like = [], warn }: { count: number; like?: readonly Case[]; warn(message: string): void },
): Promise<Case[]> {
  const shapes = new Set(like.map((one) => shapeOf(givenTo(one))));
  const seen = new Set(like.map((one) => likenessOf(givenTo(one))));
  const names = new Set(like.map(({ name }) => name));
  const hasTurns = like.some(({ turns }) => turns);
  const cases: Case[] = [];
  let cause = "The model only repeats earlier cases. Describe more kinds of request";

  for (let idle = 0; cases.length < count && idle < MAX_IDLE_CALLS; ) {
    const content = promptFor(description, Math.min(CASES_PER_CALL, count - cases.length), like, cases);
    const answer = await model
      .ask(
        {
          messages: [
            { role: "system", content: INSTRUCTIONS },
            { role: "user", content },
          ],
          fresh: true,
          read: (reply) => readDrafts(reply, shapes),
        },
        { rule: "dataset draft", traceId: "" },
      )
      .catch((error) => (error instanceof ModelError ? error : Promise.reject(error)));
    if (answer instanceof ModelError) {
      // Keep the cases drafted so far: they are already paid for.
      cause = answer.message;
      break;
    }
    idle++;
    for (const { name: wanted, inputs, expected_output } of answer.value) {
      if (cases.length >= count || seen.has(likenessOf(inputs))) continue;
      seen.add(likenessOf(inputs));
      idle = 0;
      const stem = clip(wanted?.trim() || `Case ${cases.length + 1}`, 80);
      let name = stem;
      for (let copy = 2; names.has(name); copy++) name = `${stem}-${copy}`;
      names.add(name);
      const given =
        hasTurns && Array.isArray(inputs) && inputs.length > 0 ? { inputs: null, turns: inputs } : { inputs };
      cases.push({
        name,
        ...given,
        expected_output,
        metadata: { source: "model-written", model: model.id },
        evaluators: [],
      });
    }
  }
  if (cases.length === 0) throw new InputError("no_cases", `No case could be drafted. ${cause}.`);
  if (cases.length < count) warn(`Drafted ${cases.length} of ${count} cases. ${cause}.`);
  return cases;
}

import { createRequire } from "node:module";
import type * as LiquidJs from "liquidjs";
import { z } from "zod";
import type { Check, CheckContext } from "../evaluators/evaluator.js";
import type { Outcome } from "../evaluators/outcome.js";
import { compiledText } from "../query/input-limits.js";
import { spanView } from "../trace/view.js";
import { InputError, messageOf } from "../util/errors.js";
import { asText, clip, type Value, type ValueMap } from "../util/value.js";
import { withThreshold } from "./threshold.js";

/** The other tags read files. */
const TAGS = ["if", "unless", "case", "for", "break", "continue", "assign", "comment", "#", "raw"];
/** These evaluate text as an expression, or give a different result each time. */
const BARRED_FILTERS = /^(sample|.*_exp)$/;
const MAX_VALUE_LENGTH = 200;
const MAX_LENGTH = 1000;

function startEngine(): LiquidJs.Liquid {
  const { Liquid, toValue } = createRequire(import.meta.url)("liquidjs") as typeof LiquidJs;
  const liquid = new Liquid({
    renderLimit: 200,
    memoryLimit: 1_000_000,
    templates: {},
    ownPropertyOnly: true,
    strictFilters: true,
    timezoneOffset: 0,
    outputEscape: (value: unknown) => clip(asText((toValue(value) as Value | undefined) ?? ""), MAX_VALUE_LENGTH),
  });
  for (const name of Object.keys(liquid.tags)) if (!TAGS.includes(name)) delete liquid.tags[name];
  for (const name of Object.keys(liquid.filters)) if (BARRED_FILTERS.test(name)) delete liquid.filters[name];
  return liquid;
}

let engine: LiquidJs.Liquid | undefined;

type Render = (variables: ValueMap) => string;

function compileMessage(source: string): Render {
  engine ??= startEngine();
  const liquid = engine;
  try {
    const parsed = liquid.parse(source);
    return (variables) => liquid.renderSync(parsed, variables);
  } catch (error) {
    const hint = `Write values as {{ call.arguments.order_id }}; the tags are ${TAGS.join(", ")}`;
    throw new InputError("bad_message", `The message cannot be read: ${clip(messageOf(error), 200)}. ${hint}.`);
  }
}

export const messageSchema = z.string().max(5000).pipe(compiledText(compileMessage));

function ledByMessage(outcome: Outcome, render: Render, { proposed, threshold }: CheckContext): Outcome {
  if (withThreshold(outcome, threshold).status !== "fail") return outcome;
  const call = proposed ?? outcome.spans[0];
  try {
    const text = clip(
      render({ ...outcome.given, call: call ? spanView(call) : null })
        .trim()
        .replace(/\s+/g, " "),
      MAX_LENGTH,
    );
    return text ? { ...outcome, reason: `${text}${/[.!?:。]$/.test(text) ? "" : "."} ${outcome.reason}` } : outcome;
  } catch (error) {
    const note = `the rule's message could not be rendered: ${clip(messageOf(error), 200)}`;
    return { ...outcome, reason: `${outcome.reason} (${note})` };
  }
}

/** The same check, with the message in front of the reason of a `fail`. */
export const withMessage = (check: Check, render: Render): Check => ({
  ...check,
  run(context) {
    const outcome = check.run(context);
    const led = (known: Outcome) => ledByMessage(known, render, context);
    return outcome instanceof Promise ? outcome.then(led) : led(outcome);
  },
});

import { listed, shown } from "../../../util/phrases.js";
import type { CheckContext } from "../../evaluator.js";
import { fail, type Outcome, pass } from "../../outcome.js";
import { evidenceOf } from "../checked-value.js";
import { quoted } from "./answer-and-reference.js";

/** The options that an answer picks: exactly one if the answer is clear, otherwise none or several. */
export interface Picked {
  options: string[];
  /** The offset at which the answer explicitly states its choice, if it does. */
  statedAt?: number;
}

export function verdictOnPick(
  context: CheckContext,
  noun: string,
  answer: string,
  picked: Picked,
  accepted: readonly string[],
): Outcome {
  const options = [...new Set(picked.options)];
  const [option] = options;
  const expected = listed(accepted.map(shown));
  if (option === undefined || options.length > 1) {
    const found =
      option === undefined ? `none was found in ${quoted(answer)}` : `it names ${listed(options.map(shown))}`;
    const reason = `The answer gives no single ${noun}: ${found}. Expected ${expected}.`;
    return fail(reason, evidenceOf(context), { extracted: null });
  }
  const right = accepted.includes(option);
  const reason = `The answer's ${noun} is ${shown(option)}, ${right ? "as expected" : `but ${expected} was expected`}.`;
  return { ...(right ? pass : fail)(reason, evidenceOf(context), { extracted: option }), label: option };
}

import { z } from "zod";
import { isMap, REDACTED, type Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { parsed, unfenced } from "../content.js";
import { quoted } from "../verdict.js";

type Type = "str" | "int" | "float" | "bool" | "list" | "dict" | "NoneType";

const ACCEPTED = new Map<string, Type[]>(
  Object.entries({
    str: ["str"],
    string: ["str"],
    // Python's bool is a subclass of int.
    int: ["int", "bool"],
    integer: ["int"],
    float: ["float"],
    number: ["int", "float"],
    bool: ["bool"],
    boolean: ["bool"],
    list: ["list"],
    tuple: ["list"],
    array: ["list"],
    dict: ["dict"],
    object: ["dict"],
    NoneType: ["NoneType"],
    null: ["NoneType"],
  }),
);

function typeOf(subject: Value): Type {
  // Only the source text distinguishes 1.0 from 1.
  const text = typeof subject === "string" ? unfenced(subject) : "";
  if (/^-?(?:0|[1-9]\d*)$/.test(text)) return "int";
  const value = parsed(subject);
  if (typeof value === "number") return text === "" && Number.isInteger(value) ? "int" : "float";
  if (typeof value === "string") return "str";
  if (typeof value === "boolean") return "bool";
  return isMap(value) ? "dict" : value === null ? "NoneType" : "list";
}

function check(context: CheckContext, { type_name: name, of }: { type_name: string; of: string }): Outcome {
  const subject = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const accepted = ACCEPTED.get(name);
  const unsure = (why: string) => inconclusive(`Cannot tell whether \`${of}\` is of type ${name}: ${why}`, spans);
  if (!accepted) return unsure("classes are not recorded. Use str, int, float, bool, list or dict, or JsonSchema");
  if (subject === REDACTED) return unsure("it is redacted");
  const type = typeOf(subject);
  if (accepted.includes(type) || (typeof subject === "string" && accepted.includes("str"))) {
    return pass(`\`${of}\` is of type ${name}`, spans);
  }
  if (name === "float" && typeof subject === "number")
    return unsure(`${subject} may have been ${subject}.0. Use number`);
  if (type === "str" && /^\s*[[{]/.test(String(subject)) && String(subject).includes(REDACTED)) {
    return unsure("part of it is redacted");
  }
  return fail(`\`${of}\` is of type ${type}, not ${name}: it is ${quoted(subject)}`, spans);
}

export const isInstance = evaluator({
  name: "IsInstance",
  summary: "The output has the given type, or is text that parses to a value of that type.",
  firstArgument: "type_name",
  args: () =>
    z.strictObject({
      type_name: z
        .string()
        .regex(/^[\p{L}_][\p{L}\p{N}_.<>[\], ]{0,199}$/u, "Give the name of a type, such as str or dict.")
        .describe("Python's or JSON's name for the type, such as `str`, `dict`, `number` or `array`."),
      ...ofShape,
    }),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

import type { ErrorObject } from "ajv";
import { z } from "zod";
import { literalSchema } from "../../../query/input-limits.js";
import { InputError } from "../../../util/errors.js";
import { tryParseJson } from "../../../util/json.js";
import { asText, clip, field, isMap, REDACTED, type Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { unfenced } from "../content.js";
import { gapIn } from "../retrieval-gaps.js";
import { quoted } from "../verdict.js";
import { compileValidator, type Validator } from "./schema-validator.js";

const READS_TEXT = /"(?:pattern|patternProperties|format|enum|const|minLength|maxLength|uniqueItems)":/;
const ABOUT_SHAPE = ["required", "additionalProperties", "minItems", "maxItems", "type"];

interface Schema {
  validate: Validator;
  /** Whether the schema's `type` includes string, so that an answer need not be JSON. */
  wantsText: boolean;
  /** Whether the schema constrains the content of strings. */
  readsText: boolean;
  /** Whether one part of a value can decide what another must be. */
  conditional: boolean;
}

const schemaSchema = literalSchema.transform((schema, context): Schema => {
  try {
    const written = JSON.stringify(schema);
    return {
      validate: compileValidator(schema),
      wantsText: [field(schema, "type")].flat().includes("string"),
      readsText: READS_TEXT.test(written),
      conditional: written.includes('"if":'),
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    context.issues.push({ code: "custom", message: error.message, input: schema });
    return z.NEVER;
  }
});

/** The JSON in a subject: all of it, or its only code fence. */
function jsonIn(subject: Value): string | undefined {
  if (typeof subject !== "string") return JSON.stringify(subject);
  const parts = subject.split("```", 4);
  const candidates = [unfenced(subject), ...(parts.length === 3 ? [unfenced(`\`\`\`${parts[1]}\`\`\``)] : [])];
  return candidates.find((text) => tryParseJson(text) !== undefined);
}

function describeError({ instancePath, message, params, data }: ErrorObject): string {
  const extra = params.additionalProperty ?? params.unevaluatedProperty;
  const found = extra ?? (typeof data === "object" && data !== null ? undefined : data);
  const text = clip(`${instancePath || "it"} ${message}`, 200).replace(/\s+/g, " ");
  return found === undefined ? text : `${text} (found ${quoted(found)})`;
}

function dependsOnRedaction({ keyword, data }: ErrorObject): boolean {
  if (typeof data === "object" && ABOUT_SHAPE.includes(keyword)) return false;
  return asText(data as Value).includes(REDACTED);
}

function check(context: CheckContext, { schema, of }: { schema: Schema; of: string }): Outcome {
  const subject = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const unsure = (why: string) => inconclusive(`Cannot tell whether \`${of}\` fits the schema: ${why}`, spans);
  const gap = gapIn(context, of);
  if (gap) return unsure(gap);
  const redacted = asText(subject).includes(REDACTED);
  const json = jsonIn(subject);
  if (json === undefined && !schema.wantsText) {
    const mayBeJson = redacted && /^\s*[[{]|```/.test(asText(subject));
    return mayBeJson
      ? unsure("part of it is redacted")
      : fail(`\`${of}\` is not JSON: it is ${quoted(subject)}`, spans);
  }
  // JSON.parse keeps a long integer a number.
  const value: unknown = json === undefined ? subject : JSON.parse(json);
  const isText = schema.wantsText && typeof subject === "string" && typeof value !== "string";
  const error = isText && schema.validate(subject).length === 0 ? undefined : schema.validate(value).at(-1);
  if (error && !(redacted && (schema.conditional || dependsOnRedaction(error)))) {
    return fail(`\`${of}\` does not fit the schema: ${describeError(error)}`, spans, {
      path: clip(error.instancePath, 200),
      keyword: error.keyword,
    });
  }
  // A fully redacted value may have had any type.
  const hidesType = (json ?? JSON.stringify(subject)).includes(`"${REDACTED}"`);
  if (redacted && (error || schema.readsText || hidesType)) return unsure("part of it is redacted");
  return pass(`\`${of}\` fits the schema`, spans);
}

/** Keywords such as `$schema` and `if` look like misspelt arguments, so the short form is detected here. */
const inLongForm = (given: unknown): unknown =>
  isMap(given) && Object.keys(given).length > 0 && !("schema" in given || "of" in given) ? { schema: given } : given;

export const jsonSchema = evaluator({
  name: "JsonSchema",
  summary: "The output is JSON that is valid against a schema.",
  firstArgument: "schema",
  args: () =>
    z.preprocess(
      inLongForm,
      z.strictObject({ schema: schemaSchema.describe("A JSON Schema of draft 7 or 2020-12."), ...ofShape }),
    ),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

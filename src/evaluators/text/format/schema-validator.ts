import { createRequire } from "node:module";
import { createContext, Script } from "node:vm";
import type { Ajv, AnySchema, ErrorObject, Options, ValidateFunction } from "ajv";
import { compileRegex } from "../../../query/regex.js";
import { InputError, messageOf } from "../../../util/errors.js";
import { canonical, clip, field, isMap, type Value } from "../../../util/value.js";

const require = createRequire(import.meta.url);

/** Alternatives that refer to each other can take exponential time, and some formats quadratic time. */
const LIMIT_SECONDS = 2;

const DRAFTS = new Map([
  ["json-schema.org/draft-07/schema", "ajv"],
  ["json-schema.org/draft/2020-12/schema", "ajv/dist/2020.js"],
]);

/** Keywords that constrain nothing. Any other unknown keyword is probably a typo, and would let every value pass. */
const ANNOTATION = /^(?:x-.*|\$anchor|discriminator|example|externalDocs|xml|propertyOrdering)$/;

function rejectUnknownKeyword(warning: unknown): void {
  const keyword = /unknown keyword: "(.*)"/s.exec(String(warning))?.[1];
  if (keyword === undefined || ANNOTATION.test(keyword)) return;
  throw new Error(`"${keyword}" is not a keyword. Fix the spelling, or prefix it with x- if it is an annotation`);
}

/** Ajv caches patterns by their `toString`. */
const linearRegExp = Object.assign((source: string) => ({ test: compileRegex(source).test, toString: () => source }), {
  code: "compileRegex",
});

const OPTIONS: Options = {
  strict: false,
  strictSchema: "log",
  logger: { log() {}, error() {}, warn: rejectUnknownKeyword },
  // Without this, Ajv tries `patternProperties` with JavaScript's own engine.
  allowMatchingProperties: true,
  code: { regExp: linearRegExp },
  inlineRefs: false,
  ownProperties: true,
  multipleOfPrecision: 9,
  verbose: true,
};

let deadline: { script: Script; scope: { work?: () => unknown } } | undefined;

/** A `vm` script's timeout is the only way to stop synchronous work. */
function withinLimit<Result>(work: () => Result): Result {
  deadline ??= { script: new Script("work()"), scope: createContext({}) };
  const { script, scope } = deadline;
  scope.work = work;
  try {
    return script.runInContext(scope, { timeout: LIMIT_SECONDS * 1000 });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw cause;
    throw new Error(`validation took over ${LIMIT_SECONDS} seconds. Simplify the schema's alternatives or formats`, {
      cause,
    });
  } finally {
    scope.work = undefined;
  }
}

/** Each schema has a validator of its own, so that no `$id` is seen by another rule. */
function compileAs(module: string, schema: Value): ValidateFunction {
  const ajv: Ajv = new (require(module).default)(OPTIONS);
  require("ajv-formats").default(ajv);
  // Ajv's built-in `uniqueItems` compares every pair, which takes quadratic time.
  ajv.removeKeyword("uniqueItems").addKeyword({
    keyword: "uniqueItems",
    type: "array",
    schemaType: "boolean",
    errors: false,
    error: { message: "must NOT have duplicate items" },
    validate: (unique: boolean, items: Value[]) => !unique || new Set(items.map(canonical)).size === items.length,
  });
  // The copy has ordinary prototypes, which Ajv's equality needs.
  const copy: AnySchema = JSON.parse(JSON.stringify(schema));
  if (typeof copy === "object") delete copy.$schema;
  return ajv.compile(copy);
}

function compileAnyDraft(schema: Value): ValidateFunction {
  if (!isMap(schema) && typeof schema !== "boolean") throw new Error("it must be a map, such as {type: object}");
  if (field(schema, "$async")) throw new Error("$async is not supported. Drop it");
  const declared = field(schema, "$schema");
  if (declared !== undefined) {
    const module = DRAFTS.get(String(declared).replace(/^https?:\/\/|#$/g, ""));
    if (!module) throw new Error("$schema must name draft 7 or 2020-12, or be left out");
    return compileAs(module, schema);
  }
  try {
    return compileAs("ajv/dist/2020.js", schema);
  } catch (error) {
    try {
      return compileAs("ajv", schema);
    } catch {
      throw error;
    }
  }
}

/** Returns the validation errors, the outermost one last. The list is empty for a valid value. */
export type Validator = (value: unknown) => ErrorObject[];

export function compileValidator(schema: Value): Validator {
  let validate: ValidateFunction;
  try {
    validate = compileAnyDraft(schema);
  } catch (cause) {
    const hint = cause instanceof Error && "missingRef" in cause ? ". A $ref must point inside the schema" : "";
    const why = clip(messageOf(cause), 300)
      .replace(/ ignored in schema/, "")
      .replace(/\.$/, "");
    throw new InputError("invalid_schema", `Cannot use the schema: ${why}${hint}.`, { cause });
  }
  return (value) => {
    try {
      return withinLimit(() => (validate(value) ? [] : (validate.errors ?? [])));
    } catch (error) {
      // An interrupted validation may have corrupted a pattern's caches, so compile the schema again.
      validate = compileAnyDraft(schema);
      throw error;
    }
  };
}

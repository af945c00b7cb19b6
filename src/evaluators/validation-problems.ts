import { z } from "zod";
import { withRegexBudget } from "../query/regex.js";
import { unknownName } from "../util/did-you-mean.js";
import { clip, isMap } from "../util/value.js";

/** A validation error in the user's input, with its path. */
export interface Problem {
  path: (string | number)[];
  message: string;
}

const TYPE_NAMES: Record<string, string> = {
  object: "a map of keys and values",
  record: "a map of keys and values",
  array: "a list",
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
};

const shown = (value: unknown): string =>
  Array.isArray(value)
    ? "a list"
    : isMap(value)
      ? "a map"
      : value === null
        ? "nothing"
        : clip(JSON.stringify(value) ?? "", 60);

/** Joins the messages of one `unrecognized_keys` issue. `problemsOf` splits them again. */
const KEY_SEPARATOR = "\n";
/** No report shows more unknown keys than this. */
const MAX_KEYS = 50;
/** Spelling suggestions are expensive to compute, so their number per document is limited. */
const MAX_SUGGESTIONS = 500;
let suggestionsLeft: number | undefined;

/** `unknownName`, for use under `parseExplained`. */
export const explainUnknown: typeof unknownName = (what, name, valid) =>
  suggestionsLeft === undefined || suggestionsLeft-- > 0
    ? unknownName(what, name, valid)
    : `Unknown ${what} ${JSON.stringify(clip(name, 80))}. Check its spelling.`;

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "unrecognized_keys") {
    const valid = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
    return issue.keys
      .slice(0, MAX_KEYS)
      .map((key) => explainUnknown("key", key, valid))
      .join(KEY_SEPARATOR);
  }
  if (issue.code === "invalid_value") {
    const valid = issue.values.map(String);
    if (typeof issue.input === "string") return explainUnknown("value", issue.input, valid);
    return `Expected one of ${valid.join(", ")}, but found ${shown(issue.input ?? null)}.`;
  }
  if (issue.code !== "invalid_type") return undefined;
  const expected = TYPE_NAMES[issue.expected] ?? "a value";
  if (issue.input === undefined) return `This is required. Add it, as ${expected}.`;
  return `Expected ${expected}, but found ${shown(issue.input)}.`;
}

/** `safeParse`, with error messages that suggest a fix. */
export function parseExplained<T>(schema: z.ZodType<T>, input: unknown): z.ZodSafeParseResult<T> {
  const outermost = suggestionsLeft === undefined;
  if (outermost) suggestionsLeft = MAX_SUGGESTIONS;
  try {
    return withRegexBudget(() => schema.safeParse(input, { error: explain }));
  } finally {
    if (outermost) suggestionsLeft = undefined;
  }
}

export const isWrongType = (issues: readonly z.core.$ZodIssue[]): boolean =>
  issues.every(
    (issue) =>
      issue.path.length === 0 &&
      (issue.code === "invalid_type" || (issue.code === "invalid_union" && issue.errors.every(isWrongType))),
  );

export function problemsOf(issues: readonly z.core.$ZodIssue[], under: Problem["path"] = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...under, ...issue.path.map((key) => (typeof key === "number" ? key : String(key)))];
    if (issue.code === "unrecognized_keys") {
      const messages = issue.message.split(KEY_SEPARATOR);
      return issue.keys
        .slice(0, MAX_KEYS)
        .map((key, index) => ({ path: [...path, key], message: messages[index] ?? issue.message }));
    }
    if (issue.code === "invalid_key") return problemsOf(issue.issues, path);
    if (issue.code !== "invalid_union" || issue.message !== "Invalid input") return [{ path, message: issue.message }];

    // Assume that the user meant the union member with the right type and the fewest errors.
    const [meant] = issue.errors.filter((form) => !isWrongType(form)).sort((a, b) => a.length - b.length);
    if (meant) return problemsOf(meant, path);
    const messages = issue.errors.flatMap((form) => problemsOf(form)).map(({ message }) => message);
    const forms = new Set(messages.flatMap((message) => /^Expected (.*), but found/.exec(message)?.[1] ?? []));
    const found = /, but found .*/.exec(messages[0] ?? "")?.[0];
    return [{ path, message: found ? `Expected ${[...forms].join(" or ")}${found}` : (messages[0] ?? issue.message) }];
  });
}

import { isAlias, isMap, isScalar, isSeq, LineCounter, type Node, parseDocument } from "yaml";
import type { z } from "zod";
import { type Problem, parseExplained, problemsOf } from "../../evaluators/validation-problems.js";
import { InputError, messageOf } from "../../util/errors.js";
import { clip, field, type Value } from "../../util/value.js";
import { checkNodeLimits, MAX_NESTING, TOO_NESTED } from "./node-limits.js";
import { pasteErrorNear } from "./yaml-paste-errors.js";

/** A value that a user wrote, with its source location for error messages. */
export interface Written {
  value: Value;
  /** A file's name, or a word such as "the request". */
  source: string;
  /** The value's path inside a larger document. */
  under?: Problem["path"];
  lineOf?(path: Problem["path"]): number | undefined;
}

export interface LocatedProblem {
  /** Such as `rules[0].check.Precedes.first`. */
  path: string;
  line?: number;
  message: string;
}

/** Everything that is wrong with a config, a rule or a request, each with its location. */
export class ValidationError extends InputError {
  constructor(
    readonly source: string,
    readonly problems: LocatedProblem[],
  ) {
    const lines = problems.map(
      ({ path, line, message }) => `${source}${line ? `, line ${line}` : ""}: ${path && `${path}: `}${message}`,
    );
    super("invalid", lines.join("\n"));
  }
}

const pathText = (path: Problem["path"]): string =>
  path.map((key, index) => (typeof key === "number" ? `[${key}]` : index > 0 ? `.${key}` : key)).join("");

/** Throws a ValidationError that gives the path and line of each problem. */
export function refuse(written: Written, problems: readonly Problem[]): never {
  const located = problems
    .slice(0, 50)
    .map(({ path, message }) => ({ path: [...(written.under ?? []), ...path], message }))
    .map(({ path, message }) => ({ path: pathText(path), line: written.lineOf?.(path), message }));
  throw new ValidationError(written.source, located);
}

/** A part of a document. Its errors are still reported with their location in the whole document. */
export function partOf(written: Written, path: Problem["path"]): Written {
  const step = (value: Value | undefined, key: string | number) =>
    Array.isArray(value) ? value[Number(key)] : field(value, String(key));
  return { ...written, value: path.reduce(step, written.value) ?? null, under: [...(written.under ?? []), ...path] };
}

/** Reads every item, and reports the errors of all of them at once. */
export function validateAll<Item, T>(items: readonly Item[], read: (item: Item, index: number) => T): T[] {
  const errors: ValidationError[] = [];
  const results = items.flatMap((item, index) => {
    try {
      return [read(item, index)];
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      errors.push(error);
      return [];
    }
  });
  if (errors[0]) throw new ValidationError(errors[0].source, errors.flatMap((error) => error.problems).slice(0, 50));
  return results;
}

function nestsTooDeep(value: Value): boolean {
  // A set, because YAML aliases repeat a value. A guard's request passes here, so only lists and maps are collected.
  let level = new Set(typeof value === "object" && value ? [value] : []);
  for (let depth = 1; level.size > 0; depth++) {
    const next: typeof level = new Set();
    for (const holder of level) {
      for (const item of Array.isArray(holder) ? holder : Object.values(holder)) {
        if (depth > MAX_NESTING) return true;
        if (typeof item === "object" && item) next.add(item);
      }
    }
    level = next;
  }
  return false;
}

/** Returns the value as parsed by the schema. Throws a ValidationError. */
export function validate<T>(schema: z.ZodType<T>, written: Written): T {
  if (nestsTooDeep(written.value)) {
    refuse(written, [{ path: [], message: TOO_NESTED }]);
  }
  const result = parseExplained(schema, written.value);
  return result.success ? result.data : refuse(written, problemsOf(result.error.issues));
}

/** Reads YAML, and so JSON too. Integers past 2^53, `.inf` and `.nan` become strings, as they do in spans. */
export function parseYaml(given: string, source: string): Written {
  // A lone CR ends a line in YAML, but not for the library.
  const text = given.replace(/\r{1,2}\n|\r/g, "\n");
  const lines = new LineCounter();
  const document = parseDocument(text, {
    lineCounter: lines,
    intAsBigInt: true,
    merge: true,
    prettyErrors: false,
    uniqueKeys: false,
    // Dates, sets and bytes are not JSON values, whichever YAML version the text declares.
    schema: "core",
    resolveKnownTags: false,
    logLevel: "error",
  });
  const lineAt = (offset: number) => lines.linePos(offset).line;
  function fail(offset: number | undefined, message: string): never {
    throw new ValidationError(source, [{ path: "", line: offset === undefined ? undefined : lineAt(offset), message }]);
  }
  const [error] = document.errors;
  if (error) {
    const hasTabError = document.errors.some(({ code }) => code === "TAB_AS_INDENT");
    const pasteError = pasteErrorNear(text, lineAt(error.pos[0]), hasTabError);
    if (pasteError) throw new ValidationError(source, [{ path: "", ...pasteError }]);
    const hint = 'Check the indentation, and quote text that holds ": ", "#" or "*".';
    fail(error.pos[0], `This is not valid YAML or JSON: ${clip(error.message, 200)}. ${hint}`);
  }
  const tag = document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (tag) fail(tag.pos[0], `${clip(tag.message, 200)}. Remove the tag, or quote text that starts with "!".`);
  checkNodeLimits(document.contents, fail);

  function lineOf(path: Problem["path"]): number | undefined {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0];
    for (const key of path) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
        : undefined;
      node = isSeq(node) && typeof key === "number" ? node.items[key] : pair?.value;
      offset = ((pair?.key ?? node) as Node | null | undefined)?.range?.[0] ?? offset;
    }
    return offset === undefined ? undefined : lineAt(offset);
  }

  try {
    return { value: document.toJS({ maxAliasCount: -1 }) ?? null, source, lineOf };
  } catch (cause) {
    return fail(undefined, `${clip(messageOf(cause), 200)}. A pattern that starts with "*" needs quotes.`);
  }
}

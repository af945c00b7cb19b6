import { parseYaml, refuse, ValidationError, type Written } from "../../config/yaml/document.js";
import { tryParseJson } from "../../util/json.js";
import { asText, clip, isMap, type Value } from "../../util/value.js";

/** Maps ragpill's evaluator names to ours. */
const RENAMED = new Map([
  ["RegexInSourcesEvaluator", "RegexInSources"],
  ["RegexInDocumentMetadataEvaluator", "RegexInDocumentMetadata"],
  ["RegexInOutputEvaluator", "RegexInOutput"],
  ["LiteralQuoteEvaluator", "LiteralQuotes"],
  ["HasQuotesEvaluator", "HasQuotes"],
]);
/** Checks whose first argument is text, even if it looks like a number. */
const TAKES_TEXT = /^(?:LLMJudge|Regex\w*|Contains|NotContains|Equals|Fuzzy|Expression)$/;
const CALL = /^([A-Za-z]\w*)\((.*)\)$/s;
const CALL_TOKEN = /"(?:[^"\\]|\\.)*"|'[^']*'|\b(\w+)\s*=|\bNone\b|\w+/gs;

const rejectRow = (row: Written, message: string): never => refuse(row, [{ path: [], message }]);

/** Parses YAML or JSON in a cell. An error is reported at the row's line. */
export function parseCell(text: string, row: Written): Value {
  try {
    return parseYaml(text, row.source).value;
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    return rejectRow(row, `In the cell "${clip(text, 60)}": ${error.problems[0]?.message}`);
  }
}

function named(given: string, args: Value): Value {
  const name = RENAMED.get(given) ?? given;
  if (args === null || (name === "LiteralQuotes" && !isMap(args))) return name;
  if (name === "RegexInOutput") {
    // ragpill's version ignores case.
    const { pattern = null, ...rest } = isMap(args) ? args : { pattern: args };
    return { Regex: { ...rest, pattern: pattern === null ? null : `(?i)${asText(pattern)}` } };
  }
  if (name !== "RegexInDocumentMetadata" || !isMap(args) || args.key === undefined) return { [name]: args };
  const { key, ...rest } = args;
  return { [name]: { metadata_key: key, ...rest } };
}

/** A check's argument: a JSON map or list, a number where one is meant, or else the text itself. */
function argumentOf(name: string, text: string): Value {
  if (text === "") return null;
  const parsed = tryParseJson(text);
  if (parsed === undefined) return text;
  return isMap(parsed) || !TAKES_TEXT.test(name) ? parsed : text;
}

/** Parses the text between the brackets of `Name(argument)` or `Name(key=value, ...)`. */
function callArguments(name: string, text: string, row: Written): Value {
  if (/^["']/.test(text)) return parseCell(text, row);
  if (!/^\w+\s*=(?!=)/.test(text)) return argumentOf(name, text);
  const entries = text.replaceAll(CALL_TOKEN, (token, key) => (key ? `${key}: ` : token === "None" ? "null" : token));
  return parseCell(`{${entries}}`, row);
}

function checksWritten(cell: Value, row: Written): Value[] {
  let written = cell;
  if (typeof cell === "string") {
    const [, name, args = ""] = CALL.exec(cell.trim()) ?? [];
    if (name) return [named(name, callArguments(name, args.trim(), row))];
    written = parseCell(cell, row);
    // YAML would treat the rest as a comment, which would silently weaken the check.
    if (/\s#/.test(cell) && !asText(written).includes("#"))
      rejectRow(row, `In the cell "${clip(cell, 60)}", " #" begins a comment. Put the text in quotes.`);
  }
  return written === null ? [] : Array.isArray(written) ? written : [written];
}

function mustHold(cell: Value, row: Written): boolean {
  const text = asText(cell ?? "").trim();
  if (/^(?:|true|yes|y|1|pass)$/i.test(text)) return true;
  if (/^(?:false|no|n|0|fail)$/i.test(text)) return false;
  const hint = "If that column is the answer, use --column expected_output=COLUMN";
  return rejectRow(
    row,
    `The cell that says whether the check should hold must be true or false, not "${clip(text, 60)}". ${hint}.`,
  );
}

/** A row's checks: written out in one cell, or with the name in `check_type` and the argument in that cell. */
export function rowChecks(
  { check_type = null, evaluators = null, check_holds = null }: Partial<Record<string, Value>>,
  row: Written,
): Value[] {
  const type = asText(check_type ?? "").trim();
  const args = typeof evaluators === "string" ? argumentOf(type, evaluators) : evaluators;
  const checks = /^\w+$/.test(type)
    ? [named(type, args)]
    : [...checksWritten(type, row), ...checksWritten(evaluators, row)];
  return mustHold(check_holds, row) ? checks : checks.map((check) => ({ Not: check }));
}

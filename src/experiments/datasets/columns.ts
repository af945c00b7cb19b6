import { nearest, unknownName } from "../../util/did-you-mean.js";
import { InputError } from "../../util/errors.js";
import { isMap, type Value, type ValueMap } from "../../util/value.js";
import { columnName, errorAt } from "./table.js";

/** The default column names for each field. The first that the file has is used, unless `--column` overrides it. */
const DEFAULT_COLUMNS = {
  name: ["name", "case_name", "case_id", "id"],
  inputs: ["inputs", "input", "question", "query", "prompt", "user_input"],
  turns: ["turns"],
  history: ["history"],
  check_type: ["check_type", "test_type", "evaluator_type"],
  evaluators: ["evaluators", "evaluator", "checks", "check"],
  check_holds: ["check_holds", "expected"],
  expected_output: ["expected_output", "expected", "expected_answer", "ground_truth", "reference", "answer", "target"],
  metadata: ["metadata"],
};

type Field = keyof typeof DEFAULT_COLUMNS;
/** A field and the column that fills it, as `--column` gives them. An empty column leaves the field unfilled. */
export type Columns = Record<string, string>;

const FIELDS = Object.keys(DEFAULT_COLUMNS) as Field[];

export const knownColumns = (chosen: Columns): string[] => [
  ...Object.values(chosen).filter(Boolean),
  ...Object.values(DEFAULT_COLUMNS).flat(),
];

/** Maps each field to the column that fills it. */
export function mapColumns(present: readonly string[], chosen: Columns): Map<Field, string> {
  const free = new Map(present.map((column) => [columnName(column), column]));
  const mapped = new Map<Field, string>();
  const take = (field: Field, name: string | undefined) => {
    const column = name === undefined ? undefined : free.get(name);
    if (column !== undefined && free.delete(columnName(column))) mapped.set(field, column);
  };
  for (const [field, column] of Object.entries(chosen)) {
    if (!FIELDS.includes(field as Field))
      throw new InputError("bad_column", `--column: ${unknownName("field", field, FIELDS)}`);
    take(field as Field, columnName(column));
  }
  // With `evaluator` beside `check`, the first names the check and the second holds its argument.
  if (free.has("check") && !("check_type" in chosen)) take("check_type", "evaluator");
  for (const field of FIELDS.filter((one) => !(one in chosen) && !mapped.has(one))) {
    const hasChecks = mapped.has("evaluators") || free.has("check_holds");
    // `test_type` alone is a category, and `expected` is an answer unless the rows are checks.
    if (field === "check_type" && !DEFAULT_COLUMNS.evaluators.some((name) => free.has(name)) && !hasChecks) continue;
    if (field === "check_holds" && !mapped.has("check_type")) take(field, field);
    else
      take(
        field,
        DEFAULT_COLUMNS[field].find((name) => free.has(name)),
      );
  }
  return mapped;
}

/** Rejects a file that lacks a chosen column or any inputs, and warns of columns that look misspelt. */
export function validateColumns(
  present: readonly string[],
  chosen: Columns,
  file: string,
  warn: (message: string) => void,
) {
  const mapped = mapColumns(present, chosen);
  const names = present.map(columnName);
  for (const [field, column] of Object.entries(chosen)) {
    if (!column || mapped.has(field as Field)) continue;
    const problem = names.includes(columnName(column))
      ? "That column already fills another field. Use each column for only one field."
      : unknownName("column", column, names);
    throw errorAt(file, undefined, `--column ${field}=${column}: ${problem}`);
  }
  if (!mapped.has("inputs") && !mapped.has("turns")) {
    const hint = "Name one `inputs` or `question`, or choose it with --column inputs=COLUMN";
    throw errorAt(file, undefined, `No column holds the inputs. It has: ${names.slice(0, 20).join(", ")}. ${hint}.`);
  }
  const used = new Set(mapped.values());
  const unfilled = (["expected_output", "evaluators"] as const).filter(
    (field) => !mapped.has(field) && !(field in chosen),
  );
  for (const column of present.filter((one) => !used.has(one))) {
    const meant = nearest(columnName(column), unfilled);
    if (meant) warn(`${file}: "${column}" is kept as metadata. If it is ${meant}, use --column ${meant}=${column}.`);
  }
}

/** A row's values by field. Unmapped columns are added to the metadata, which `open` parses from a table's text. */
export function fieldsOf(
  row: ValueMap,
  mapped: ReadonlyMap<Field, string>,
  open = (metadata: Value) => metadata,
): Partial<Record<Field, Value>> {
  const fields: Partial<Record<Field, Value>> = {};
  for (const [field, column] of mapped) if (Object.hasOwn(row, column)) fields[field] = row[column];
  if (fields.metadata !== undefined) fields.metadata = open(fields.metadata);
  const used = new Set(mapped.values());
  const rest = Object.entries(row).filter(([column]) => !used.has(column));
  if (rest.length === 0) return fields;
  const { metadata = null } = fields;
  const own = isMap(metadata) ? metadata : metadata === null ? {} : { metadata };
  return { ...fields, metadata: { ...Object.fromEntries(rest), ...own } };
}

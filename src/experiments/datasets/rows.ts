import { z } from "zod";
import { refuse, validate, validateAll, type Written } from "../../config/yaml/document.js";
import { unwrapJson } from "../../util/json.js";
import { canonical, isMap, type Value, type ValueMap } from "../../util/value.js";
import { type Columns, fieldsOf, mapColumns, validateColumns } from "./columns.js";
import { parseCell, rowChecks } from "./row-checks.js";
import { checksIn, type WrittenCase } from "./schema.js";

export interface RowOptions {
  columns: Columns;
  warn(message: string): void;
  /** A table's columns. Other rows have keys of their own. */
  header?: readonly string[];
}

function rowOf(written: Written): ValueMap {
  validate(z.unknown(), written);
  if (isMap(written.value)) return written.value;
  return refuse(written, [{ path: [], message: 'A case is a map, such as {"inputs": "..."}.' }]);
}

/** Merges the metadata of a case's rows. If the rows have different values for a key, such as tags, all are kept. */
function mergeMetadata(all: readonly Value[]): Value | undefined {
  if (all.length < 2 || !all.every(isMap)) return all[0];
  const byKey = new Map<string, Map<string, Value>>();
  for (const [key, value] of all.flatMap((one) => Object.entries(one)))
    byKey.set(key, (byKey.get(key) ?? new Map<string, Value>()).set(canonical(value), value));
  return Object.fromEntries(
    [...byKey].map(([key, values]) => [
      key,
      values.size > 1 ? [...values.values()] : ([...values.values()][0] ?? null),
    ]),
  );
}

/** Cases from a table's rows, JSON Lines or a bare list, and the checks that apply to every case. */
export function casesInRows(rows: readonly Written[], file: string, { columns, warn, header }: RowOptions) {
  const records = validateAll(rows, rowOf);
  const present = header ?? [...new Set(records.flatMap((record) => Object.keys(record)))];
  if (rows.length > 0) validateColumns(present, columns, file, warn);

  const evaluators: Written[] = [];
  const groups = new Map<string | number, { row: Written; fields: ValueMap; metadata: Value[]; checks: Written[] }>();
  validateAll(rows, (row, index) => {
    const record = records[index] ?? {};
    const mapped = mapColumns(header ?? Object.keys(record), columns);
    const given = fieldsOf(record, mapped, header ? unwrapJson : undefined);
    const { check_type, check_holds, evaluators: cell, metadata, ...fields } = given;
    for (const key of ["turns", "history"] as const) {
      const list = fields[key];
      if (header && typeof list === "string") fields[key] = parseCell(list, row);
    }
    const values = rowChecks({ check_type, check_holds, evaluators: cell }, row);
    const checks = checksIn({ ...row, value: { evaluators: values } });
    // If each row is a check, rows with the same case are merged, and a row without a case applies to every case.
    const rowIsCheck = checks.length > 0 && (header !== undefined || mapped.has("check_type"));
    if (rowIsCheck && mapped.has("check_type") && Object.keys(fields).length === 0) return evaluators.push(...checks);
    const key = rowIsCheck ? canonical(fields as ValueMap) : index;
    const group = groups.get(key) ?? { row, fields: fields as ValueMap, metadata: [], checks: [] };
    groups.set(key, group);
    if (metadata !== undefined) group.metadata.push(metadata);
    return group.checks.push(...checks);
  });

  const cases = [...groups.values()].map(
    ({ row, fields, metadata, checks }): WrittenCase => ({
      ...row,
      value: { ...fields, metadata: mergeMetadata(metadata) ?? null },
      checks,
    }),
  );
  return { cases, evaluators };
}

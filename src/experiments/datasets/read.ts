import { parse } from "node:path";
import { parseYaml, partOf, validate, type Written } from "../../config/yaml/document.js";
import { messageOf } from "../../util/errors.js";
import { parseJson } from "../../util/json.js";
import { clip } from "../../util/value.js";
import { type Columns, knownColumns } from "./columns.js";
import type { Dataset } from "./dataset.js";
import { casesInRows, type RowOptions } from "./rows.js";
import { casesOf, checksIn, datasetSchema, type WrittenCase } from "./schema.js";
import { errorAt, readLines, readTable } from "./table.js";

export interface DatasetOptions {
  columns?: Columns;
  encoding?: string;
  /** Called for anything that was ignored or looks misspelt. By default, a process warning. */
  warn?(message: string): void;
}

interface Contents {
  name?: string | null;
  cases: WrittenCase[];
  evaluators: Written[];
}

function jsonLines(text: string, file: string): Written[] {
  return text.split("\n").flatMap((content, index) => {
    // Trimming also drops the byte-order marks of files that were concatenated.
    const json = content.trim();
    try {
      return json ? [{ value: parseJson(json), source: file, lineOf: () => index + 1 }] : [];
    } catch (error) {
      throw errorAt(
        file,
        index + 1,
        `This is not valid JSON: ${clip(messageOf(error), 200)}. Write one case per line.`,
      );
    }
  });
}

function fromDocument(written: Written, options: RowOptions): Contents {
  const { value, source } = written;
  if (value === null) return { cases: [], evaluators: [] };
  if (Array.isArray(value))
    return casesInRows(
      value.map((_, index) => partOf(written, [index])),
      source,
      options,
    );

  const { name, cases, report_evaluators } = validate(datasetSchema(), written);
  if (report_evaluators?.length)
    options.warn(`${source}: report_evaluators are ignored. Only individual cases are scored.`);
  const items = cases.map((_, index) => partOf(written, ["cases", index]));
  const read =
    Object.keys(options.columns).length > 0 ? casesInRows(items, source, options) : { cases: items, evaluators: [] };
  return { name, cases: read.cases, evaluators: [...checksIn(written), ...read.evaluators] };
}

async function contentsOf(file: string, encoding: string | undefined, options: RowOptions): Promise<Contents> {
  if (/\.(?:xlsx?|ods|numbers|parquet)$/i.test(file))
    throw errorAt(file, undefined, "This format cannot be read. Save it as CSV.");
  if (/\.(?:csv|tsv|tab|txt)$/i.test(file)) {
    const table = await readTable(file, { expected: knownColumns(options.columns), encoding });
    const rows = table.rows.map(({ line, cells }) => ({
      value: Object.fromEntries(Object.entries(cells).filter(([, text]) => text !== "")),
      source: file,
      lineOf: () => line,
    }));
    return casesInRows(rows, file, { ...options, header: table.columns });
  }
  const text = await readLines(file, encoding);
  const isLines = (/\.(?:jsonl|ndjson)$/i.test(file) && !/^\s*\[/.test(text)) || /^\s*\{.*\}[ \t]*\n\s*\{/.test(text);
  return isLines ? casesInRows(jsonLines(text, file), file, options) : fromDocument(parseYaml(text, file), options);
}

/** Reads YAML, JSON, JSON Lines or a table. Its checks are not compiled yet. Throws an InputError. */
export async function readDataset(file: string, options: DatasetOptions = {}): Promise<Dataset> {
  const { columns = {}, encoding, warn = (message) => process.emitWarning(message, "SpanjudgeWarning") } = options;
  const { name, cases, evaluators } = await contentsOf(file, encoding, { columns, warn });
  if (cases.length === 0) throw errorAt(file, undefined, "It has no cases. Add at least one.");
  return { name: name ?? parse(file).name, cases: casesOf(cases), evaluators };
}

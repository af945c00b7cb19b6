import { CsvError, type Info, parse } from "csv-parse/sync";
import { ValidationError } from "../../config/yaml/document.js";
import { readTextFile } from "../../util/text-files.js";

export interface Table {
  /** As `columnName` returns them. */
  columns: string[];
  rows: { line: number; cells: Record<string, string> }[];
}

interface Row {
  line: number;
  cells: string[];
}

const DELIMITERS = [",", ";", "\t", "|"];
/** How many rows are read to detect the delimiter, and how many are searched for the header. */
const SAMPLE_ROWS = 50;
const HEADER_ROWS = 10;

export const columnName = (header: string): string => header.trim().toLowerCase().replaceAll(/\s+/g, "_");

export const errorAt = (file: string, line: number | undefined, message: string) =>
  new ValidationError(file, [{ path: "", line, message }]);

/** The text of a dataset or table, with LF for every kind of line end. */
export async function readLines(file: string, encoding: string | undefined): Promise<string> {
  const text = (await readTextFile(file, encoding)).replaceAll(/\r{0,2}\n|\r/g, "\n");
  if (!text.trimStart().startsWith("```")) return text;
  throw errorAt(file, 1, "The file is wrapped in a Markdown code fence. Remove the lines that begin with ```.");
}

const filled = ({ cells }: Row): number => cells.filter((cell) => cell.trim() !== "").length;

/** Returns the non-empty rows, and the line number of the first row with invalid quotes. */
function split(text: string, delimiter: string, options: { relax_quotes: boolean; to?: number }) {
  const rows: Row[] = [];
  let line = 1;
  const keep = (cells: string[], { lines }: Pick<Info, "lines">) => {
    const row = { line, cells };
    line = lines + 1;
    if (filled(row) > 0) rows.push(row);
    return cells;
  };
  try {
    parse(text, {
      ...options,
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      trim: true,
      on_record: keep,
    });
    return { rows };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return { rows, broken: line };
  }
}

function rowsOf(text: string, delimiter: string, file: string): Row[] {
  const strict = split(text, delimiter, { relax_quotes: false });
  if (strict.broken === undefined) return strict.rows;
  // People type quotes inside cells, as in 5" or JSON. But a stray opening quote would swallow the rows after it.
  const { rows, broken } = split(text, delimiter, { relax_quotes: true });
  const line =
    rows.find(({ cells }) => cells.some((cell) => cell.startsWith('"') && cell.includes("\n")))?.line ?? broken;
  if (line === undefined) return rows;
  throw errorAt(file, line, 'A quoted cell is not closed where it should be. Close it, and double each " inside it.');
}

/** Finds the header: the row with the most expected column names, or else the first row that is not just a title. */
function headerOf(rows: readonly Row[], expected: ReadonlySet<string>) {
  const top = rows.slice(0, HEADER_ROWS);
  let best = { index: -1, named: 0 };
  for (const [index, row] of top.entries()) {
    const named = row.cells.filter((cell) => expected.has(columnName(cell))).length;
    // One cell of data may happen to equal a column's name, so the rows above the header must look like a title.
    const underTitle = top.slice(0, index).every((above) => filled(above) < Math.max(2, filled(row)));
    if (named > best.named && (underTitle || named > 1)) best = { index, named };
  }
  if (best.index >= 0) return best;
  return {
    index: Math.max(
      0,
      top.findIndex((row) => filled(row) > 1),
    ),
    named: 0,
  };
}

function delimiterOf(text: string, expected: ReadonlySet<string>): string {
  const readings = DELIMITERS.map((delimiter) => {
    const { rows } = split(text, delimiter, { relax_quotes: true, to: SAMPLE_ROWS });
    const { index, named } = headerOf(rows, expected);
    const width = rows[index]?.cells.length ?? 0;
    const body = rows.slice(index);
    const even = body.filter(({ cells }) => cells.length === width).length;
    return { delimiter, named, divides: Number(width > 1), even, width };
  });
  readings.sort((a, b) => b.named - a.named || b.divides - a.divides || b.even - a.even || b.width - a.width);
  return readings[0]?.delimiter ?? ",";
}

/** Reads CSV or TSV as spreadsheets and people save it. `expected` names columns that help to find the header. */
export async function readTable(
  file: string,
  options: { expected?: readonly string[]; encoding?: string } = {},
): Promise<Table> {
  const whole = await readLines(file, options.encoding);
  const [hint = "", declared] = /^"?sep=([^"\n])"?[,;\t ]*(?=\n)/i.exec(whole) ?? [];
  const text = whole.slice(hint.length);
  const expected = new Set(options.expected?.map(columnName));
  const all = rowsOf(text, declared ?? delimiterOf(text, expected), file);
  const [header, ...body] = all.slice(headerOf(all, expected).index);
  if (!header) throw errorAt(file, undefined, "It is empty. Give it a header, and a row for each item.");

  const names = header.cells.map(columnName);
  const least = names.findLastIndex((name) => name !== "") + 1;
  for (const { line, cells } of body) {
    if (cells.length >= least && cells.length <= names.length) continue;
    const hint =
      cells.length < least ? "Add the missing cells" : "Put a cell that holds the delimiter in double quotes";
    const counts = `This row has ${cells.length} cells, and the header on line ${header.line} has ${least}`;
    throw errorAt(file, line, `${counts}. ${hint}.`);
  }

  const places = new Map<string, number>();
  for (const [index, given] of names.entries()) {
    if (given === "" && body.every(({ cells }) => !cells[index])) continue;
    const name = given || `column_${index + 1}`;
    if (places.has(name)) throw errorAt(file, header.line, `Two columns are named "${name}". Rename one of them.`);
    places.set(name, index);
  }
  // Tables that were concatenated repeat their header.
  const isHeader = ({ cells }: Row) => least > 1 && header.cells.every((cell, index) => cell === cells[index]);
  return {
    columns: [...places.keys()],
    rows: body
      .filter((row) => !isHeader(row))
      .map(({ line, cells }) => ({
        line,
        cells: Object.fromEntries([...places].map(([name, index]) => [name, cells[index] ?? ""])),
      })),
  };
}

import { InputError } from "../../util/errors.js";
import { counted, listed } from "../../util/phrases.js";
import { errorAt, readTable, type Table } from "../datasets/table.js";
import { type Contest, type ContestCase, newContestCase } from "./answers-by-case.js";

/** RAGElo's columns, each with its alternative names. */
const COLUMNS = {
  qid: ["qid", "query_id", "question_id", "q_id"],
  query: ["query", "question", "question_text"],
  reference: ["reference", "reference_answer", "expected_output"],
  agent: ["agent", "version"],
  answer: ["answer", "answer_text", "response"],
  did: ["did", "doc_id", "document_id", "passage_id", "pid"],
  document: ["document", "document_text", "passage", "passage_text", "text", "content"],
};
type Column = keyof typeof COLUMNS;

/** The required columns per kind of file. Answers and documents may also have a query column, so they come first. */
const NEEDS = {
  answers: ["qid", "agent", "answer"],
  documents: ["qid", "document"],
  queries: ["query"],
} satisfies Record<string, Column[]>;
type Kind = keyof typeof NEEDS;

type Sheet = Table & { file: string; kind: Kind };
type Warn = (message: string) => void;

const headerOf = ({ columns }: Table, column: Column) => COLUMNS[column].find((name) => columns.includes(name));

/** Reads a CSV file as the given kind, or detects the kind from its header. */
export async function readSheet(file: string, given?: Kind): Promise<Sheet> {
  const table = await readTable(file, { expected: Object.values(COLUMNS).flat() });
  const kinds = given ? [given] : (Object.keys(NEEDS) as Kind[]);
  const kind = kinds.find((one) => NEEDS[one].every((column) => headerOf(table, column)));
  if (kind) return { ...table, file, kind };
  const needs = kinds.map((one) => `${one} need ${NEEDS[one].join(", ")}`).join("; ");
  throw errorAt(file, undefined, `Its columns are ${listed(table.columns)}, but ${needs}. Rename or add a column.`);
}

/** Returns the rows. A row's `cell` gives null if the cell is empty or the column is missing. */
const rowsOf = (sheet: Sheet) =>
  sheet.rows.map(({ line, cells }) => {
    const rowError = (message: string) => errorAt(sheet.file, line, message);
    const cell = (column: Column) => cells[headerOf(sheet, column) ?? ""]?.trim() || null;
    const filled = (column: Column) => {
      const text = cell(column);
      if (text === null) throw rowError(`The row has no ${column}. Fill it in, or remove the row.`);
      return text;
    };
    return { cell, filled, rowError };
  });

function* rowsWithQuestions(sheet: Sheet, questions: readonly ContestCase[], warn: Warn) {
  const named = new Map(questions.map((question) => [question.name, question]));
  const strays: string[] = [];
  for (const row of rowsOf(sheet)) {
    const question = named.get(row.filled("qid"));
    if (question) yield { ...row, question };
    else strays.push(row.filled("qid"));
  }
  if (strays.length === 0) return;
  const ids = listed([...new Set(strays)]);
  if (strays.length === sheet.rows.length)
    throw errorAt(
      sheet.file,
      undefined,
      `No case has any of its qids (${ids}). Use the queries' ids or the cases' names.`,
    );
  warn(`Left out ${counted(strays.length, "row")} of ${sheet.file} because no case has the same qid: ${ids}.`);
}

export function contestOfSheets(sheets: readonly Sheet[], warn: Warn): Contest {
  const [queries, another] = sheets.filter(({ kind }) => kind === "queries");
  const answers = sheets.filter(({ kind }) => kind === "answers");
  if (!queries || another || answers.length === 0) {
    const read = sheets.map(({ file, kind }) => ` ${file} was read as ${kind}.`).join("");
    const hint = "Give the versions' reports, or one file with --queries and one with --answers.";
    throw new InputError("nothing_to_rank", `${hint}${read}`);
  }

  const byId = new Map<string, ContestCase>();
  for (const [index, { cell, filled, rowError }] of rowsOf(queries).entries()) {
    const id = headerOf(queries, "qid") ? filled("qid") : `query_${index}`;
    if (byId.has(id)) throw rowError(`An earlier query has the qid "${id}". Make the ids unique.`);
    byId.set(id, newContestCase(id, filled("query"), cell("reference")));
  }

  const questions = [...byId.values()];
  const versions = new Set<string>();
  const seen = new Set<string>();
  for (const sheet of answers) {
    for (const { question, cell, filled, rowError } of rowsWithQuestions(sheet, questions, warn)) {
      const [version, answer] = [filled("agent"), cell("answer")];
      const key = JSON.stringify([question.name, version]);
      if (seen.has(key)) throw rowError(`"${version}" has answered "${question.name}" already. Keep one of the rows.`);
      seen.add(key);
      versions.add(version);
      if (answer !== null) question.answers.set(version, [answer]);
    }
  }
  return { versions: [...versions], questions };
}

/** A document that several agents retrieved has a row for each agent. Only one copy is kept. */
export function addDocuments({ questions }: Contest, sheet: Sheet, warn: Warn): void {
  for (const { question, cell, filled, rowError } of rowsWithQuestions(sheet, questions, warn)) {
    const [id, text] = [cell("did"), filled("document")];
    const known = question.documents.find((other) => other.id === id && (id !== null || other.text === text));
    if (!known) question.documents.push({ id, text });
    else if (known.text !== text)
      throw rowError(`Another document for "${question.name}" has the did "${id}". Make the ids unique.`);
  }
}

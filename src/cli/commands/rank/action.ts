import { readConfig } from "../../../config/load.js";
import { rank } from "../../../experiments/rank/ranking.js";
import { contestOfReports } from "../../../experiments/rank/reports.js";
import { addDocuments, contestOfSheets, readSheet } from "../../../experiments/rank/tables.js";
import { readReport } from "../../../experiments/report/report.js";
import { InputError } from "../../../util/errors.js";
import { configFile } from "../../load-inputs.js";
import { jsonLines, warn } from "../../reports/output.js";
import { rankingLines } from "../../reports/rank-table.js";
import { paintFor } from "../../reports/text.js";

export interface RankOptions {
  queries?: string;
  answers?: string;
  documents?: string;
  config?: string;
  model?: string;
  rubric?: string;
  expertise?: string;
  gradeDocuments?: boolean;
  maxGames?: number;
  seed: number;
  format: "table" | "json";
}

const isTable = (file: string) => /\.[ct]sv$/i.test(file);

async function readContest(files: readonly string[], options: RankOptions) {
  const sheets = await Promise.all([
    ...files.filter(isTable).map((file) => readSheet(file)),
    ...(["queries", "answers", "documents"] as const).flatMap((kind) =>
      options[kind] === undefined ? [] : readSheet(options[kind], kind),
    ),
  ]);
  const reports = await Promise.all(
    files.filter((file) => !isTable(file)).map(async (file) => ({ ...(await readReport(file)), file })),
  );
  const documents = sheets.filter(({ kind }) => kind === "documents");
  if (reports.length > 0 && documents.length < sheets.length)
    throw new InputError("mixed_input", "Give either reports or files of queries and answers, not both.");
  if (options.gradeDocuments && documents.length === 0)
    throw new InputError("no_documents", "--grade-documents has no documents to grade. Give them with --documents.");

  const contest = reports.length > 0 ? contestOfReports(reports) : contestOfSheets(sheets, warn);
  for (const sheet of documents) addDocuments(contest, sheet, warn);
  return contest;
}

/** Ranks the versions in the files, and returns the report's lines and the exit code. */
export async function rankFiles(files: readonly string[], options: RankOptions) {
  const contest = await readContest(files, options);
  const { models } = (await readConfig(configFile(options.config))).toolkit;
  const ranking = await rank(contest, { ...options, model: models.get(options.model) }, options);
  await models.flush();
  const { games, ...rest } = ranking;
  const lines =
    options.format === "json" ? jsonLines("games", games, rest) : rankingLines(ranking, paintFor(process.stdout));
  return { lines, code: ranking.summary.errors > 0 ? 1 : 0 };
}

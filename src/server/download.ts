import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Response } from "express";
import type { Score } from "../rules/score.js";
import { clip } from "../util/value.js";

export const DOWNLOAD_TYPES = { csv: "text/csv", jsonl: "application/x-ndjson" } as const;
export type DownloadFormat = keyof typeof DOWNLOAD_TYPES;

const COLUMNS = [
  "id",
  "rule",
  "rule_version",
  "trace_id",
  "span_id",
  "conversation_id",
  "status",
  "value",
  "label",
  "reason",
  "span_ids",
  "details",
  "source",
  "created_at",
] as const satisfies (keyof Score)[];

/** Excel holds 32,767 characters in a cell, and may read the rest as new cells, which would not be escaped. */
const MAX_CELL = 32_000;
/**
 * Matches a formula's start, also after whitespace and invisible characters, and in the full-width and small forms that
 * some locales convert.
 */
const FORMULA = /^[\t\r\n]|^[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠﹦﹢﹣﹫−]/u;
/** Text that a spreadsheet reads as a number, even if quoted, and so loses digits or leading zeros. */
const LOSSY_NUMBER = /^(?:\d+e\d+|\d{12,}|0\d+)$/i;

/** Escapes with an apostrophe. Text that already starts with one is escaped too, so the escaping is reversible. */
export function safeCell(text: string): string {
  const cell = clip(text, MAX_CELL);
  return FORMULA.test(cell) || LOSSY_NUMBER.test(cell) || cell.startsWith("'") ? `'${cell}` : cell;
}

function cellsOf(score: Score) {
  const flat = { ...score, span_ids: score.span_ids.join(" "), details: JSON.stringify(score.details) };
  return COLUMNS.map((column) => flat[column]).map((cell) => (typeof cell === "string" ? safeCell(cell) : cell));
}

async function* csv(pages: AsyncIterable<Score[]>) {
  const { stringify } = await import("csv-stringify/sync");
  let first = true;
  for await (const scores of pages) {
    const head = first ? `\ufeff${COLUMNS.join()}\r\n` : "";
    // All text is quoted, since some locales split at semicolons.
    yield head + stringify(scores.map(cellsOf), { quoted_string: true, record_delimiter: "windows" });
    first = false;
  }
}

async function* jsonl(pages: AsyncIterable<Score[]>) {
  for await (const scores of pages) yield scores.map((score) => `${JSON.stringify(score)}\n`).join("");
}

/**
 * Reads a page only after the client has consumed the previous one. An error midway breaks the connection, so that the
 * client notices.
 */
export async function sendDownload(
  response: Response,
  format: DownloadFormat,
  pages: AsyncIterable<Score[]>,
  signal: AbortSignal,
): Promise<void> {
  const texts = { csv, jsonl }[format](pages);
  // Read the first page before sending headers, so that a database outage still gets an error status.
  const first = await texts.next();
  response
    .attachment(`scores.${format}`)
    .type(`${DOWNLOAD_TYPES[format]}; charset=utf-8`)
    .write(first.value ?? "");
  try {
    await pipeline(Readable.from(texts, { objectMode: false }), response, { signal });
  } catch (error) {
    const code = error instanceof Error && "code" in error ? error.code : undefined;
    if (code !== "ABORT_ERR" && code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  }
}

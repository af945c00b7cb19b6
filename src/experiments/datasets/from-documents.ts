import { hash } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { InputError } from "../../util/errors.js";
import { counted } from "../../util/phrases.js";
import { readTextFile, unreadable } from "../../util/text-files.js";
import { clip } from "../../util/value.js";
import type { Case } from "./dataset.js";

export interface DocumentChunk {
  id: string;
  content: string;
  metadata: { source: string; chunk: number };
}

export interface Chunking {
  /** In characters, like `overlap`. */
  chunkSize: number;
  overlap: number;
}

const TEXT_FILE = /\.(?:txt|text|md|mdx|markdown|rst|adoc)$/i;
const FRAGMENT_SHARE = 0.25;
/** A shorter query would be a word or two, which says little about any one chunk. */
const MIN_FRAGMENT = 40;
/** The separators at which a chunk may end, in order of preference. */
const BREAKS = ["\n\n", "\n", ". ", "。", " "];

/** Adjusts a cut position so that it does not split a surrogate pair. */
const wholeCharacter = (text: string, at: number) => (/[\udc00-\udfff]/.test(text.charAt(at)) ? at + 1 : at);

/** The start of the next word before `limit`. Scripts without spaces are cut at `at`. */
function wordStart(text: string, at: number, limit: number): number {
  const space = at === 0 ? 0 : text.slice(at - 1, limit).search(/\s/);
  if (space >= 0) return at + space;
  return limit >= text.length ? text.length : wholeCharacter(text, at);
}

function* piecesOf(text: string, { chunkSize, overlap }: Chunking): Iterable<string> {
  const least = Math.max(overlap, chunkSize / 2);
  for (let start = 0; start < text.length; ) {
    const window = text.slice(start, start + chunkSize);
    const isLast = start + chunkSize >= text.length;
    const mark = isLast ? undefined : BREAKS.find((one) => window.lastIndexOf(one) >= least);
    const end = wholeCharacter(text, start + (mark ? window.lastIndexOf(mark) + mark.length : window.length));
    yield text.slice(start, end).trim();
    if (isLast) return;
    start = wordStart(text, end - overlap, end);
  }
}

async function filesIn(folder: string): Promise<string[]> {
  const files: string[] = [];
  const folders = [folder];
  for (const current of folders) {
    const entries = await readdir(current, { withFileTypes: true }).catch((error) =>
      Promise.reject(
        error.code === "ENOTDIR"
          ? new InputError("not_a_folder", `${current} is a file. Name its folder.`)
          : unreadable(current, error),
      ),
    );
    for (const entry of entries.filter(({ name }) => !name.startsWith(".") && name !== "node_modules"))
      (entry.isDirectory() ? folders : files).push(join(current, entry.name));
  }
  return files.map((file) => relative(folder, file).replaceAll(sep, "/")).sort();
}

/** A chunk's id is derived from its file and text, so it is stable until that text changes. */
export async function chunksIn(
  folder: string,
  options: Chunking & { encoding?: string; warn(message: string): void },
): Promise<DocumentChunk[]> {
  if (options.overlap >= options.chunkSize)
    throw new InputError("bad_overlap", "--overlap must be less than --chunk-size. Lower it.");
  const files = await filesIn(folder);
  const others = files.filter((file) => !TEXT_FILE.test(file));
  if (others.length > 0)
    options.warn(
      `Left out ${counted(others.length, "file")}, as only text and Markdown are read: ${clip(others.join(", "), 200)}`,
    );

  const chunks = new Map<string, DocumentChunk>();
  for (const source of files.filter((file) => TEXT_FILE.test(file))) {
    const text = (await readTextFile(join(folder, source), options.encoding)).replaceAll(/\r\n?/g, "\n").trim();
    for (const [index, content] of [...piecesOf(text, options)].filter(Boolean).entries()) {
      const id = `${source}#${hash("sha256", content).slice(0, 12)}`;
      if (!chunks.has(id)) chunks.set(id, { id, content, metadata: { source, chunk: index + 1 } });
    }
  }
  if (chunks.size > 0) return [...chunks.values()];
  throw new InputError("no_documents", `${folder} holds no text. Save the documents as .txt or .md files.`);
}

/** A pseudo-random number in [0, 1). It depends on no other chunk, so adding a document does not change it. */
const draw = (seed: number, purpose: string, id: string): number =>
  Number.parseInt(hash("sha256", `${seed}\n${purpose}\n${id}`).slice(0, 12), 16) / 2 ** 48;

function fragmentOf(text: string, place: number): string {
  const length = Math.max(MIN_FRAGMENT, Math.round(text.length * FRAGMENT_SHARE));
  if (length >= text.length) return text;
  const at = Math.floor(place * (text.length - length + 1));
  const start = wordStart(text, at, at + (length >> 1));
  const end = Math.min(text.length, start + length);
  return text.slice(start, wordStart(text, end, end + (length >> 1))).trim();
}

/** Cases whose query is a fragment of a chunk, and whose answer is every chunk that holds that fragment. */
export function retrievalCases(
  chunks: readonly DocumentChunk[],
  { count, seed }: { count: number; seed: number },
): Case[] {
  const all = chunks.map((chunk, index) => ({
    ...chunk,
    index,
    flat: chunk.content.replaceAll(/\s+/g, " "),
    turn: draw(seed, "order", chunk.id),
  }));
  const picked = new Map<string, (typeof all)[number]>();
  for (const chunk of all.toSorted((a, b) => a.turn - b.turn)) {
    if (picked.size >= count) break;
    const fragment = fragmentOf(chunk.flat, draw(seed, "place", chunk.id));
    if (/[\p{L}\p{N}]/u.test(fragment) && !picked.has(fragment)) picked.set(fragment, chunk);
  }
  if (picked.size === 0)
    throw new InputError("no_documents", "The documents contain no words from which to make a query.");
  return [...picked]
    .sort(([, a], [, b]) => a.index - b.index)
    .map(([fragment, { id, metadata }]) => ({
      name: id,
      inputs: fragment,
      expected_output: all.filter(({ flat }) => flat.includes(fragment)).map((chunk) => chunk.id),
      metadata: { source: metadata.source },
      evaluators: [],
    }));
}

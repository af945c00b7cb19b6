import { constants, isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { asBuffer } from "./bytes.js";
import { InputError, messageOf } from "./errors.js";
import { linesBefore } from "./json-syntax.js";

const notText = (place: string, problem: string, more = "") =>
  new InputError("invalid_encoding", `${place}: ${problem}. Save the file as UTF-8${more}.`);

/** Without a byte-order mark, UTF-16 is detected by its ASCII characters: their zero bytes are all on one side. */
function utf16Order(bytes: Buffer): "le" | "be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "be";
  const units = Math.min(bytes.length >> 1, 4096);
  const zeros = { le: 0, be: 0 };
  const lineBreaks = { le: 0, be: 0 };
  for (let at = 0; at < units * 2; at += 2) {
    const order = bytes[at + 1] === 0 ? "le" : bytes[at] === 0 ? "be" : undefined;
    if (order) zeros[order]++;
    if (order && (bytes[at] === 0x0a || bytes[at + 1] === 0x0a)) lineBreaks[order]++;
  }
  // Text in other scripts has few ASCII characters, but its line breaks still show the byte order.
  const evidence = zeros.le + zeros.be > Math.max(1, units / 8) && lineBreaks.le === lineBreaks.be ? zeros : lineBreaks;
  return evidence.le > evidence.be * 4 ? "le" : evidence.be > evidence.le * 4 ? "be" : undefined;
}

function isUtf32(bytes: Buffer): boolean {
  const isStart = (code: number) => code === 0xfeff || (code > 0 && code < 0x80);
  return bytes.length >= 4 && (isStart(bytes.readUInt32LE(0)) || isStart(bytes.readUInt32BE(0)));
}

function firstBadLine(bytes: Buffer): number {
  let line = 1;
  for (let start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function fromUtf16(bytes: Buffer, order: "le" | "be", source: string): Buffer {
  const whole = bytes.subarray(0, bytes.length & ~1);
  const text = (order === "le" ? whole : Buffer.from(whole).swap16()).toString("utf16le");
  const broken = whole.length < bytes.length ? text.length : text.search(/\p{Surrogate}/u);
  if (broken !== -1)
    throw notText(`${source}:${linesBefore(text, broken) + 1}`, "this UTF-16 text has half a character");
  return Buffer.from(text);
}

/** What to do with bytes that are neither UTF-8 nor UTF-16. */
type Fallback = (bytes: Buffer, source: string) => Buffer;

const notUtf8 = (bytes: Buffer, source: string, more = "") =>
  notText(`${source}:${firstBadLine(bytes)}`, "this line has bytes that are not UTF-8", more);

const rejectBytes: Fallback = (bytes, source) => {
  throw notUtf8(bytes, source);
};

const hasUtf8Mark = (bytes: Buffer) => bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;

function decoderOf(encoding: string) {
  try {
    return new TextDecoder(encoding.replace(/^cp-?(?=125\d$|874$)/i, "windows-"));
  } catch {
    const hint = "Name one such as windows-1252, windows-1251, shift_jis or gbk";
    throw new InputError("unknown_encoding", `"${encoding}" is not a known encoding. ${hint}.`);
  }
}

/** Single-byte text is rarely valid UTF-8 by chance. If most of it is, decoding with the code page would garble it. */
function isMostlyUtf8(bytes: Buffer, encoding: string): boolean {
  if (!/^(?:windows-125|iso-8859)/.test(encoding)) return false;
  let lead = 0;
  for (const [char] of bytes.toString().matchAll(/\P{ASCII}/gu)) lead += char === "\ufffd" ? -1 : 1;
  return lead > 0;
}

/** A code page cannot be detected, so one is used only if the user names it. */
function codePage(encoding = process.env.SPANJUDGE_ENCODING): Fallback {
  const decoder = encoding ? decoderOf(encoding) : undefined;
  return (bytes, source) => {
    if (hasUtf8Mark(bytes) || (decoder && isMostlyUtf8(bytes, decoder.encoding))) throw notUtf8(bytes, source);
    if (!decoder) {
      const how = "with SPANJUDGE_ENCODING, or for a dataset or table with --encoding";
      throw notUtf8(bytes, source, `, or name its encoding (such as windows-1252) ${how}`);
    }
    // Without `stream`, some versions of Node read windows-1252 as Latin-1, and lose its quotation marks and euro.
    const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
    const broken = text.indexOf("\ufffd");
    if (broken === -1) return Buffer.from(text);
    throw notText(`${source}:${linesBefore(text, broken) + 1}`, `this line has bytes that are not ${encoding}`);
  };
}

/** A text file's bytes as valid UTF-8 without a byte-order mark, for files too long to be one string. */
export function utf8Of(content: Uint8Array, source: string, fallback = codePage()): Buffer {
  const original = asBuffer(content);
  if (isUtf32(original)) throw notText(`${source}:1`, "this is UTF-32 or not text at all");
  const order = utf16Order(original);
  const bytes = order ? fromUtf16(original, order, source) : original;
  if (!isUtf8(bytes)) return fallback(bytes, source);
  return hasUtf8Mark(bytes) ? bytes.subarray(3) : bytes;
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Anything else is an error, never a guess. */
export function decodeText(bytes: Uint8Array, source: string, fallback = rejectBytes): string {
  const utf8 = utf8Of(bytes, source, fallback);
  if (utf8.length > constants.MAX_STRING_LENGTH) {
    throw new InputError("file_too_large", `${source} is too large to read as one text. Split it into smaller files.`);
  }
  return utf8.toString();
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: "there is no such file. Check the path",
  ENOTDIR: "there is no such file. Check the path",
  EISDIR: "it is a folder. Name a file in it",
  EACCES: "permission is denied. Make it readable for this user",
  ERR_FS_FILE_TOO_LARGE: "it is larger than 2 GiB. Split it into smaller files",
};

/** Turns a failure of the file system into an error for the user. */
export function unreadable(path: string, cause: unknown): InputError {
  const problem = FILE_ERRORS[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
  return new InputError("unreadable_file", `Cannot read ${path}: ${problem}.`, { cause });
}

export const readBytes = (path: string): Promise<Buffer> =>
  readFile(path).catch((error) => Promise.reject(unreadable(path, error)));

/** `encoding` is that of a file that is neither UTF-8 nor UTF-16: by default, SPANJUDGE_ENCODING. */
export async function readTextFile(path: string, encoding = process.env.SPANJUDGE_ENCODING): Promise<string> {
  let bytes = await readBytes(path);
  if (!encoding && /\.ya?ml$/i.test(path) && !isUtf8(bytes) && !utf16Order(bytes))
    bytes = (await import("./yaml-comments.js")).withBlankComments(bytes);
  return decodeText(bytes, path, codePage(encoding));
}

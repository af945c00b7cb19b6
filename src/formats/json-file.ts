import { constants } from "node:buffer";
import { InputError } from "../util/errors.js";
import { findJsonError, linesBefore, parseDocument, unexpected } from "../util/json-syntax.js";
import { utf8Of } from "../util/text-files.js";
import { isMap, type Value, type ValueMap } from "../util/value.js";
import { type FileRequest, type JsonFormat, NotTraces } from "./format.js";
import { JSON_FORMATS } from "./registry.js";

const keysOf = (kind: keyof JsonFormat["keys"]): string[] => JSON_FORMATS.flatMap(({ keys }) => keys[kind]);
const anyOf = (keys: string[]): string => keys.map((key) => key.replace(/\W/g, "\\$&")).join("|");

const EXPECTED_KEYS = `${keysOf("expected").slice(0, -1).join(", ")} or ${keysOf("expected").at(-1)}`;
const TRACE_KEY = new RegExp(`"(?:${anyOf(keysOf("distinctive"))})"\\s*:`, "i");
const JSON_START = /^[\s\xef\xbb\xbf\xfe\xff]*[[{]/;
const JSON_NAME = /\.(?:json|jsonl|ndjson)(?:\.gz)?$/i;
const NEXT_LINE_OPENS_REQUEST = new RegExp(`^[^\\n]*\\n\\{\\s*"(?:${anyOf(keysOf("first"))})"`, "i");

const [QUOTE, BACKSLASH, NEWLINE, COMMA] = [0x22, 0x5c, 0x0a, 0x2c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** The requests of a JSON file: one, an array of them, JSON Lines, or concatenated pretty-printed ones. */
export function* jsonRequests(content: Buffer, source: string): Generator<FileRequest> {
  let found = false;
  let nonTracePlace: string | undefined;
  try {
    for (const { place, value } of documentsOf(utf8Of(content, source), source)) {
      const json = requestOf(value);
      found ||= json !== undefined;
      if (json === undefined) nonTracePlace ??= place;
      if (found && nonTracePlace) {
        throw new InputError("invalid_trace_file", `${nonTracePlace}: this object holds no spans or logs. Remove it.`);
      }
      if (json) yield { place, json };
    }
  } catch (error) {
    if (found || !(error instanceof InputError) || resemblesTraces(content, source)) throw error;
    throw new NotTraces(source, "it is neither JSON with traces nor protobuf");
  }
  if (nonTracePlace) throw new NotTraces(nonTracePlace, `it has no ${EXPECTED_KEYS}`);
}

/** Whether a file that does not parse was meant to hold traces. Prose that quotes a request was not. */
function resemblesTraces(content: Buffer, source: string): boolean {
  const head = content.toString("latin1", 0, 2 ** 20).replaceAll("\0", "");
  return TRACE_KEY.test(head) && (JSON_START.test(head) || JSON_NAME.test(source));
}

/** The OTLP JSON request that a document converts to, if any. */
function requestOf(document: Value): ValueMap | undefined {
  if (!isMap(document)) return undefined;
  for (const format of JSON_FORMATS) {
    const request = format.toOtlp(document);
    if (request) return request;
  }
  return undefined;
}

/** Where the object that opens at `start` ends, by its brackets. An invalid one ends at the first detected error. */
function objectEnd(bytes: Buffer, start: number): number {
  let depth = 0;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_OBJECT && --depth === 0) return at + 1;
    else if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) {
        if (bytes[at] === NEWLINE) return at;
        if (bytes[at] === BACKSLASH) at++;
      }
    }
  }
  return bytes.length;
}

const invalidJson = (source: string, line: number, problem: string) =>
  new InputError("invalid_json", `${source}:${line}: not valid JSON: ${problem}. Fix it, or export the file again.`);

/** The file's objects one at a time, so that it may be longer than the longest string. */
function* documentsOf(bytes: Buffer, source: string): Generator<{ place: string; value: Value }> {
  let line = 1;
  let state: "outside" | "list start" | "after item" | "after comma" = "outside";
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === NEWLINE) line++;
    else if (byte === 0x20 || byte === 0x09 || byte === 0x0d) continue;
    else if (byte === OPEN_LIST && state === "outside") state = "list start";
    else if (byte === CLOSE_LIST && (state === "list start" || state === "after item")) state = "outside";
    else if (byte === COMMA && state === "after item") state = "after comma";
    else if (byte === OPEN_OBJECT && state !== "after item") {
      const object = bytes.subarray(at, objectEnd(bytes, at));
      yield { place: `${source}:${line}`, value: parseObject(object, source, line) };
      line += linesBefore(object, object.length);
      at += object.length - 1;
      if (state !== "outside") state = "after item";
    } else {
      const [char = ""] = bytes.toString("utf8", at, at + 4);
      if (char !== "\ufeff") throw invalidJson(source, line, unexpected(char));
      // Concatenated files keep their byte-order marks.
      at += 2;
    }
  }
  if (state !== "outside") throw invalidJson(source, line, "it is cut short");
}

function parseObject(object: Buffer, source: string, firstLine: number): Value {
  if (object.length > constants.MAX_STRING_LENGTH) {
    const hint = "Close it if it is cut short, or split it into several requests";
    throw new InputError("file_too_large", `${source}:${firstLine}: this object is over 512 MiB. ${hint}.`);
  }
  const text = object.toString();
  try {
    return parseDocument(text);
  } catch {
    // In JSON Lines, a line that was cut between two values would otherwise be blamed on the next one.
    const { line, problem } = findJsonError(
      NEXT_LINE_OPENS_REQUEST.test(text) ? text.slice(0, text.indexOf("\n")) : text,
    );
    throw invalidJson(source, firstLine + line - 1, problem);
  }
}

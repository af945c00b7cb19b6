import { randomUUID } from "node:crypto";
import { InputError, messageOf } from "../../util/errors.js";
import { parseDocument } from "../../util/json-syntax.js";
import { isMap, type Value } from "../../util/value.js";

/** Text this short is parsed in one call, whatever it contains. */
const WHOLE_BYTES = 2 ** 20;
/** The most brackets, commas and colons to parse in one call. Each can cost about 100 bytes of heap. */
const MAX_MARKS = 1_000_000;
const MAX_PIECES = 500_000;
/** How many brackets deep a resource group is in a request, and a record in a resource group. */
const CUT_DEPTHS = [3, 5];
/** The key of the placeholder object that replaces a piece. No sender can know it. */
const PIECE_KEY = randomUUID().slice(-12);

const [QUOTE, BACKSLASH, COMMA, COLON] = [0x22, 0x5c, 0x2c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

const tooMany = () =>
  new InputError("too_large", "The request holds too many JSON values. Send smaller batches, or send protobuf.");

/**
 * A JSON request, parsed a resource group or a record at a time. Parsed whole, a body of `{},{},{}` takes twenty times
 * its size.
 */
export class IncrementalJsonParser {
  /** The start, end and level of each piece. */
  private readonly pieces: number[] = [];

  constructor(private readonly bytes: Buffer) {}

  /** The request. Any object in it has to go through `open` before it is read. */
  root(): Value {
    return this.read(0, this.bytes.length, 0);
  }

  open(value: unknown): unknown {
    const at = this.pieces.length > 0 && isMap(value) ? value[PIECE_KEY] : undefined;
    if (typeof at !== "number") return value;
    return this.read(this.pieces[at] ?? 0, this.pieces[at + 1] ?? 0, this.pieces[at + 2] ?? 0);
  }

  private read(start: number, end: number, level: number): Value {
    // A stray byte becomes U+FFFD, as in a protobuf string: a sender cannot fix it, and would lose the batch.
    const whole = end - start <= WHOLE_BYTES;
    const text = whole ? this.bytes.toString("utf8", start, end) : this.withoutPieces(start, end, level);
    try {
      return parseDocument(text.replace(/^\ufeff/, ""));
    } catch (error) {
      // V8 quotes the text around the error, which has not been redacted.
      const message = messageOf(error).replace(/, (?:\.\.\.)?".*$/s, "");
      const problem = whole && start === 0 ? message : message.replace(/ at position .*/s, "");
      throw new InputError(
        "invalid_json",
        `The request is not valid JSON (${problem}${start > 0 ? `, in the object at byte ${start}` : ""}). ` +
          "Send one OTLP JSON object, or protobuf as application/x-protobuf.",
      );
    }
  }

  private withoutPieces(start: number, end: number, level: number): string {
    const { bytes, pieces } = this;
    const cutDepth = CUT_DEPTHS[level];
    let text = "";
    let copied = start;
    let pieceStart = -1;
    let depth = 0;
    let marks = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        for (at++; at < end && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
        if (depth-- !== cutDepth || pieceStart < 0) continue;
        text += `${bytes.toString("utf8", copied, pieceStart)}{"${PIECE_KEY}":${pieces.length}}`;
        copied = at + 1;
        if (pieces.push(pieceStart, copied, level + 1) > 3 * MAX_PIECES) throw tooMany();
        pieceStart = -1;
      } else if (byte === OPEN_OBJECT || byte === OPEN_LIST || byte === COMMA || byte === COLON) {
        if (pieceStart < 0 && ++marks > MAX_MARKS) throw tooMany();
        if (byte === COMMA || byte === COLON) continue;
        if (++depth === cutDepth && byte === OPEN_OBJECT) pieceStart = at;
      }
    }
    // A piece that never closes has not been counted. Without it the text is still truncated.
    return text + bytes.toString("utf8", copied, pieceStart < 0 ? end : pieceStart);
  }
}

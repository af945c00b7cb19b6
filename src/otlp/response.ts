import type { Batch, Encoding, Signal } from "./batch.js";
import { DELIMITED, InvalidRecord, Reader, tagOf, VARINT, Writer } from "./wire/protobuf.js";

const REJECTED_KEYS = { traces: "rejectedSpans", logs: "rejectedLogRecords", metrics: "rejectedDataPoints" };

const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));

/** A partial success and a `google.rpc.Status` have the same shape: a number, then a message. */
function writeNumberAndMessage(writer: Writer, number: number, message: string): void {
  writer.varint(tagOf(1, VARINT)).varint(number).varint(tagOf(2, DELIMITED)).text(message);
}

/** The body of a successful export's response. OTLP requires `partial_success` to be unset if all was accepted. */
export function encodeReply(
  signal: Signal | "metrics",
  encoding: Encoding,
  batch?: Pick<Batch, "rejected" | "rejection">,
): Uint8Array {
  if (!batch || (batch.rejected === 0 && batch.rejection === ""))
    return encoding === "json" ? json({}) : Buffer.alloc(0);
  if (encoding === "json") {
    // Protobuf's JSON mapping writes a 64-bit integer as a string.
    return json({ partialSuccess: { [REJECTED_KEYS[signal]]: String(batch.rejected), errorMessage: batch.rejection } });
  }
  const writer = new Writer();
  const start = writer.varint(tagOf(1, DELIMITED)).open();
  writeNumberAndMessage(writer, batch.rejected, batch.rejection);
  writer.close(start);
  return writer.finish();
}

/** The body of a failed export's response: a `google.rpc.Status`. */
export function encodeStatus(encoding: Encoding, grpcCode: number, message: string): Uint8Array {
  if (encoding === "json") return json({ code: grpcCode, message });
  const writer = new Writer();
  writeNumberAndMessage(writer, grpcCode, message);
  return writer.finish();
}

/** A protobuf response's count of rejected records and why, or a failed export's gRPC code and message. */
export function decodeReply(bytes: Uint8Array): { number: number; message: string } {
  const reader = new Reader(bytes);
  const found = { number: 0, message: "" };
  try {
    while (reader.at < bytes.length) {
      const tag = reader.varint();
      if (tag === tagOf(1, VARINT)) found.number = reader.varint();
      else if (tag === tagOf(2, DELIMITED)) found.message = reader.text(bytes.length);
      // Steps into `partial_success`.
      else if (tag === tagOf(1, DELIMITED)) reader.contentEnd(bytes.length);
      else reader.skip(tag, bytes.length);
    }
  } catch (error) {
    // A proxy may respond with any body. The caller then relies on the HTTP status.
    if (!(error instanceof InvalidRecord)) throw error;
  }
  return found;
}

import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Settings } from "../../config/settings.js";
import type { Hold } from "../../pipeline/ingest/request-buffers.js";
import { clip } from "../../util/value.js";
import { badBody, CONTENT_ENCODINGS, readStream, tooSlow } from "../body-stream.js";

const HEADERS = {
  ":status": 200,
  "content-type": "application/grpc",
  "grpc-accept-encoding": CONTENT_ENCODINGS.join(","),
};
/** A message starts with a byte that says whether it is compressed, and four for its length. */
const PREFIX_BYTES = 5;
/** How long a rejected sender gets to stop by itself. */
const LINGER_MS = 1000;

type Limits = Settings["limits"];

function readPrefix(stream: ServerHttp2Stream, limits: Limits): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => end(tooSlow(limits)), limits.request_seconds * 1000);
    const ended = () => end(badBody("the call holds no message"));
    function end(outcome: Buffer | Error): void {
      clearTimeout(timer);
      stream.off("readable", look).off("end", ended).off("close", ended);
      if (outcome instanceof Error) reject(outcome);
      else resolve(outcome);
    }
    function look(): void {
      const prefix: Buffer | null = stream.read(PREFIX_BYTES);
      if (prefix?.length === PREFIX_BYTES) end(prefix);
    }
    if (stream.destroyed) ended();
    else stream.on("readable", look).on("end", ended).on("close", ended);
  });
}

export async function readMessage(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, limits: Limits, hold: Hold) {
  const prefix = await readPrefix(stream, limits);
  const [contentEncoding, length] = [
    prefix[0] ? String(headers["grpc-encoding"] ?? "identity") : "identity",
    prefix.readUInt32BE(1),
  ];
  return length === 0 ? Buffer.alloc(0) : readStream(stream, { contentEncoding, length }, limits, hold);
}

export const isOpen = (stream: ServerHttp2Stream): boolean => !stream.destroyed && !stream.closed;

/** Sends one message of the reply. When the stream is ended, the call has the status OK. */
export function writeMessage(stream: ServerHttp2Stream, message: Uint8Array): void {
  if (!isOpen(stream)) return;
  if (!stream.headersSent) {
    stream.respond(HEADERS, { waitForTrailers: true });
    stream.once("wantTrailers", () => isOpen(stream) && stream.sendTrailers({ "grpc-status": 0 }));
  }
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  stream.write(Buffer.concat([prefix, message]));
}

/** Ends a call that has no reply yet with an error status. */
export function failCall(stream: ServerHttp2Stream, grpcCode: number, detail: string, httpStatus = 200): void {
  if (!isOpen(stream) || stream.headersSent) return;
  const message = encodeURIComponent(clip(detail, 600).toWellFormed());
  stream.respond(
    { ...HEADERS, ":status": httpStatus, "grpc-status": grpcCode, "grpc-message": message },
    { endStream: true },
  );
  setTimeout(() => stream.close(), LINGER_MS).unref();
}

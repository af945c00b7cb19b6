import { asBuffer } from "../util/bytes.js";
import { InputError } from "../util/errors.js";
import { isMap, type ValueMap } from "../util/value.js";
import type { Batch, Encoding, Signal } from "./batch.js";
import { IncrementalJsonParser } from "./json/incremental-parser.js";
import { holdsSignal, protobufOf } from "./json/to-protobuf.js";
import type { LogRoutes } from "./log-routes.js";
import { redactChunk } from "./redact/chunk.js";
import type { Redactor } from "./redact/redactor.js";
import { Rejections } from "./rejections.js";
import { DEPTH_CEILING } from "./wire/schema.js";
import { splitByTrace } from "./wire/split-by-trace.js";

export interface RequestOptions {
  /** How many lists and maps an attribute may nest: 64 by default, and never more than 256. */
  maxAttributeDepth?: number;
  redact?: Redactor;
  /** Log records without a trace id are dropped, except for these. */
  logRoutes?: LogRoutes;
}

const DEFAULT_ATTRIBUTE_DEPTH = 64;
/** The heap that a request's decoded records may use. It grows with the body, in case the size limit was raised. */
const allowanceFor = (body: Uint8Array): number => Math.max(128 * 2 ** 20, 4 * body.length);
const MAX_REJECTED = 100_000;

/**
 * Validates a decompressed export request and splits it into chunks. An invalid attribute, event or link is left
 * out and counted as dropped. A record that is invalid otherwise is left out, and its trace is marked as incomplete. A
 * request that cannot be decoded at all, or only at too great a cost, throws an `InputError`.
 */
export function readRequest(body: Uint8Array, signal: Signal, encoding: Encoding, options: RequestOptions = {}): Batch {
  if (encoding === "protobuf" || body.length === 0) return batchOf([signal], () => body, options, allowanceFor(body));

  const pieces = new IncrementalJsonParser(asBuffer(body));
  const request = asRequest(pieces.root());
  const other = signal === "traces" ? "logs" : "traces";
  if (!holdsSignal(request, signal) && holdsSignal(request, other)) {
    throw new InputError("wrong_signal", `This request holds ${other}, not ${signal}. Send it to /v1/${other}.`);
  }
  return batchOf(
    [signal],
    (_, rejections) => protobufOf(request, signal, rejections, pieces),
    options,
    allowanceFor(body),
  );
}

/** As `readRequest`, for protobuf from the user's own files, where one request may hold any number of traces. */
export const readOwnProtobuf = (body: Uint8Array, signal: Signal, options: RequestOptions): Batch =>
  batchOf([signal], () => body, options);

/** As `readRequest`, for parsed OTLP JSON of either signal. */
export function readJsonRequest(parsed: unknown, options: RequestOptions = {}): Batch {
  const request = asRequest(parsed);
  const signals = (["traces", "logs"] as const).filter((signal) => holdsSignal(request, signal));
  return batchOf(signals, (signal, rejections) => protobufOf(request, signal, rejections), options);
}

function asRequest(parsed: unknown): ValueMap {
  if (isMap(parsed)) return parsed;
  throw new InputError("invalid_request", 'An OTLP JSON request must be an object, such as {"resourceSpans": [...]}.');
}

function batchOf(
  signals: readonly Signal[],
  protobufFor: (signal: Signal, rejections: Rejections) => Uint8Array,
  { maxAttributeDepth = DEFAULT_ATTRIBUTE_DEPTH, redact, logRoutes }: RequestOptions,
  allowance = Number.POSITIVE_INFINITY,
): Batch {
  const maxDepth = Math.min(maxAttributeDepth, DEPTH_CEILING);
  const maxRejected = Number.isFinite(allowance) ? MAX_REJECTED : undefined;
  const rejections = new Rejections(maxDepth, redact && ((text) => redact.redactText(text)), maxRejected);
  const chunks = signals.flatMap((signal) =>
    splitByTrace(protobufFor(signal, rejections), signal, maxDepth, rejections, allowance, logRoutes),
  );
  for (const marker of rejections.markers()) chunks.push(marker);
  return { chunks: redact ? chunks.map((chunk) => redactChunk(chunk, redact)) : chunks, ...rejections.summary() };
}

import { STATUS_CODES } from "node:http";
import type { Response } from "express";
import { type LocatedProblem, ValidationError } from "../config/yaml/document.js";
import type { Service } from "../pipeline/service.js";
import { StoreUnavailableError } from "../store/db/database.js";
import { InputError } from "../util/errors.js";

/** Every error becomes a status here and nowhere else, because the status decides whether a sender retries. */
export interface HttpError {
  status: number;
  code: string;
  detail: string;
  errors?: LocatedProblem[];
}

const STATUS_BY_CODE: Record<string, number> = {
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  too_slow: 408,
  conflict: 409,
  too_large: 413,
  resource_too_large: 413,
  unsupported_media_type: 415,
  overloaded: 429,
  queue_full: 429,
  buffers_full: 429,
  stopping: 503,
};

/** A 404 for an OTLP export. Its sender is losing data, so it is logged as a warning, unlike any other 404. */
export class MisdirectedExport extends InputError {
  constructor(
    message: string,
    /** For the log. Unlike the message, it does not quote the request's path. */
    readonly hint: string,
  ) {
    super("not_found", message);
  }
}

function classify(error: unknown): HttpError {
  if (error instanceof InputError) {
    const errors = error instanceof ValidationError ? error.problems : undefined;
    return { status: STATUS_BY_CODE[error.code] ?? 400, code: error.code, detail: error.message, errors };
  }
  if (error instanceof URIError) {
    return { status: 400, code: "bad_url", detail: "The URL holds a broken %-escape. Encode each part of it." };
  }
  if (error instanceof StoreUnavailableError) {
    return {
      status: 503,
      code: "store_unavailable",
      detail: `${error.message}. Try again.`,
    };
  }
  return { status: 500, code: "internal", detail: "Spanjudge failed on this request. Its log has the cause." };
}

/** Each reason is logged at most this often, so that a sender that keeps trying cannot fill the log. */
const LOG_EVERY_MS = 10_000;
const logged = new Map<string, { at: number; since: number }>();

/** Converts, counts and logs an error. The request's content is not logged, since it might hold a key. */
export function httpErrorOf(error: unknown, { log, metrics }: Pick<Service, "log" | "metrics">): HttpError {
  const httpError = classify(error);
  const { status, code: reason } = httpError;
  metrics.refused(reason);
  // Misdirected exports have their own limit, so that an ordinary 404 cannot suppress the warning.
  const misdirected = error instanceof MisdirectedExport;
  const key = misdirected ? "misdirected_export" : reason;
  const last = logged.get(key) ?? { at: Number.NEGATIVE_INFINITY, since: 0 };
  last.since++;
  if (performance.now() - last.at < LOG_EVERY_MS) return httpError;
  logged.set(key, { at: performance.now(), since: 0 });
  const line = { reason, status, count: last.since };
  if (status === 500) log.error({ ...line, err: error }, "A request failed");
  else if (misdirected) log.warn({ ...line, detail: error.hint }, "An OTLP request was sent to the wrong address");
  else if (status >= 429) log.warn({ ...line, detail: httpError.detail }, "A request was refused");
  else log[status === 404 ? "debug" : "warn"](line, "A request was refused");
  return httpError;
}

/**
 * 503 is the status that every sender retries. OTLP forbids a retry after a 408, and Python's exporter (1.44 and
 * earlier) drops its batch after a 429.
 */
export const forOtlp = (httpError: HttpError): HttpError =>
  httpError.status === 408 || httpError.status === 429 ? { ...httpError, status: 503 } : httpError;

export function rejectIfStopping(stopping: AbortSignal): void {
  if (stopping.aborted) throw new InputError("stopping", "The service is stopping. Try again.");
}

export function setErrorHeaders(response: Response, { status }: HttpError): Response {
  if (status === 429 || status === 503) response.set("Retry-After", "1");
  if (status === 401) response.set("WWW-Authenticate", "Bearer");
  return response.status(status);
}

/** RFC 9457. */
export function sendProblem(response: Response, httpError: HttpError): void {
  setErrorHeaders(response, httpError)
    .type("application/problem+json")
    .json({ type: "about:blank", title: STATUS_CODES[httpError.status], ...httpError });
}

const GRPC_CODES: Record<number, number> = {
  401: 16,
  403: 7,
  404: 12,
  405: 12,
  413: 8,
  415: 12,
  500: 13,
  503: 14,
};
const INVALID_ARGUMENT = 3;

/**
 * Overload is UNAVAILABLE, which every OTLP sender retries; RESOURCE_EXHAUSTED alone is final. No RetryInfo is
 * attached: Python's exporter would wait that long instead of backing off, and run out of retries sooner.
 */
export const grpcCodeOf = ({ status }: HttpError): number => GRPC_CODES[status] ?? INVALID_ARGUMENT;

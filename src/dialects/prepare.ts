import type { LogRoutes } from "../otlp/log-routes.js";
import type { RawTrace } from "../trace/raw.js";
import { DIALECTS } from "./registry.js";

const PREPARERS = DIALECTS.flatMap(({ prepare }) => prepare ?? []);

/** The trace with its log events under the spans that they describe, and with spans for steps that have none. */
export function prepared(raw: RawTrace): RawTrace {
  let trace = raw;
  for (const prepare of PREPARERS) trace = prepare(trace) ?? trace;
  return trace;
}

/** Tells intake which log records can make a trace without spans. */
export const LOG_ROUTES: LogRoutes = new Map(
  DIALECTS.flatMap(({ logEvents }) => (logEvents ? [[logEvents.scope, logEvents.traceKey]] : [])),
);

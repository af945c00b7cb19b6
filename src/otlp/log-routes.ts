// Some tools record their steps as log events, with no spans and no trace id. Their records get a derived trace id.
import { hash } from "node:crypto";
import type { LogRecord } from "../trace/raw.js";

/** The same text for all the records of one trace, or undefined for a record that describes no step. */
export type TraceKey = (record: LogRecord) => string | undefined;

/** By the name of the instrumentation scope. */
export type LogRoutes = ReadonlyMap<string, TraceKey>;

/** Every node derives the same id, in whichever request a record arrives. */
export const derivedTraceId = (scope: string, key: string): string => hash("sha256", `${scope} ${key}`).slice(0, 32);

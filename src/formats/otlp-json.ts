import { holdsSignal } from "../otlp/json/to-protobuf.js";
import { isMap } from "../util/value.js";
import type { JsonFormat } from "./format.js";

const SIGNAL_KEYS = ["resourceSpans", "resource_spans", "resourceLogs", "resource_logs"];

export const otlpJson: JsonFormat = {
  keys: { distinctive: SIGNAL_KEYS, first: [...SIGNAL_KEYS, "trace"], expected: ['"resourceSpans"', '"resourceLogs"'] },
  toOtlp(document) {
    // A Collector may write its metrics into the same file, and an empty request has no key at all.
    if (Object.keys(document).every((key) => /^resource_?(?:metrics|profiles)$/i.test(key))) return {};
    // Tempo's v2 API wraps the request in `trace`, and Jaeger's v3 API in `result`.
    return [document, document.trace, document.result]
      .filter(isMap)
      .find((request) => holdsSignal(request, "traces") || holdsSignal(request, "logs"));
  },
};

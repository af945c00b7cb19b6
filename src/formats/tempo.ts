import { isMap, type Value } from "../util/value.js";
import type { JsonFormat } from "./format.js";

const isResourceGroup = (value: Value): boolean =>
  isMap(value) && Object.keys(value).some((key) => key === "resource" || /spans$/i.test(key));

/** Tempo's JSON is OTLP with `batches` in place of `resourceSpans`. */
export const tempo: JsonFormat = {
  keys: { distinctive: ["batches"], first: ["batches", "trace"], expected: ['"batches"'] },
  toOtlp(document) {
    for (const { batches } of [document, document.trace, document.result].filter(isMap)) {
      if (Array.isArray(batches) && batches.every(isResourceGroup)) return { resourceSpans: batches };
    }
    return undefined;
  },
};

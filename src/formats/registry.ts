import type { JsonFormat } from "./format.js";
import { jaeger } from "./jaeger.js";
import { otlpJson } from "./otlp-json.js";
import { tempo } from "./tempo.js";

/** The first format that recognises a JSON object converts it. */
export const JSON_FORMATS: readonly JsonFormat[] = [otlpJson, tempo, jaeger];

import { createRedactor } from "../../src/otlp/redact/redactor.js";
import { compileRegex } from "../../src/query/regex.js";

export const redactorFor = ({ keys, patterns }) => createRedactor({ keys, patterns: patterns.map(compileRegex) });

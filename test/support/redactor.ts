import { ID_PLACES } from "../../src/dialects/steps/ids.js";
import { createRedactor } from "../../src/otlp/redact/redactor.js";
import { compileRegex } from "../../src/query/regex.js";
import { pseudonymOf } from "../../src/util/pseudonym.js";

export const redactorFor = ({ keys = [], patterns = [] }, key = "test key") =>
  createRedactor(
    { keys, patterns: patterns.map(compileRegex) },
    { idPlaces: ID_PLACES, pseudonymOf: (id) => pseudonymOf(key, id) },
  );

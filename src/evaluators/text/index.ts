import type { Evaluator } from "../evaluator.js";
import { citations } from "./citations/citations.js";
import { hasQuotes } from "./citations/has-quotes.js";
import { literalQuotes } from "./citations/literal-quotes.js";
import { regexInDocumentMetadata } from "./citations/regex-in-document-metadata.js";
import { regexInSources } from "./citations/regex-in-sources.js";
import { isInstance } from "./format/is-instance.js";
import { jsonSchema } from "./format/json-schema.js";
import { wordCount } from "./format/word-count.js";
import { contains } from "./match/contains.js";
import { equals } from "./match/equals.js";
import { equalsExpected } from "./match/equals-expected.js";
import { fuzzy } from "./match/fuzzy.js";
import { notContains } from "./match/not-contains.js";
import { regex } from "./match/regex.js";
import { noPii } from "./pii/no-pii.js";

export const textChecks: Evaluator[] = [
  equals,
  equalsExpected,
  contains,
  notContains,
  isInstance,
  regex,
  fuzzy,
  jsonSchema,
  wordCount,
  citations,
  noPii,
  regexInSources,
  regexInDocumentMetadata,
  literalQuotes,
  hasQuotes,
];

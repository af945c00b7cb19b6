import type { RetrievedDocument } from "../../trace/span.js";
import { isCutShort, unwrapJson } from "../../util/json.js";
import { asText, field, isMap, overlaid, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import { firstField, nameOf, numberOf, opened } from "./fields.js";
import { hasErrorField } from "./tool.js";

const LIST_KEYS = [
  "documents",
  "docs",
  "results",
  "retrievalResults",
  "matches",
  "hits",
  "chunks",
  "passages",
  "nodes",
  "sources",
  "records",
  "outputs",
  "output",
  "result",
  "items",
  "data",
];
const TEXT_KEYS = [
  "page_content",
  "pageContent",
  "content",
  "text",
  "document.content",
  "document",
  "chunk",
  "passage",
  "snippet",
  "body",
];
const ID_KEYS = ["id", "document.id", "id_", "_id", "doc_id", "document_id"];
const SCORE_KEYS = ["score", "document.score", "relevance_score", "relevanceScore", "similarity", "_score"];
const BARE_KEYS = new Set([...ID_KEYS, ...SCORE_KEYS, "metadata", "document.metadata", "distance"]);

/** The documents in a retrieval's result. Undefined where it was not recorded, or was cut short. */
export function readDocuments(recorded: Value | undefined): RetrievedDocument[] | undefined {
  const value = opened(recorded);
  if (value === undefined || value === REDACTED || isCutShort(value)) return undefined;
  if (value === null || value === "" || (isMap(value) && Object.keys(value).length === 0)) return [];
  return (listIn(value) ?? (hasErrorField(value) ? [] : [value])).map(readDocument);
}

function listIn(value: Value | undefined): Value[] | undefined {
  if (Array.isArray(value)) return value;
  if (!isMap(value)) return undefined;
  for (const key of LIST_KEYS) {
    const list = listIn(value[key]);
    // Chroma answers with a list for each query.
    if (list) return key === "documents" ? list.flat() : list;
  }
  if (firstField(value, TEXT_KEYS) !== undefined) return undefined;
  // Under a name of the app's own, a list is the result only if nothing beside it could be.
  const lists = Object.values(value).filter((child) => Array.isArray(child));
  const rest = Object.entries(value).filter(([key, child]) => key !== "query" && typeof child === "string");
  return lists.length === 1 && rest.length === 0 ? lists[0] : undefined;
}

function textIn(content: Value | undefined): string | undefined {
  if (typeof content === "string") return content;
  const texts = (Array.isArray(content) ? content : [content]).map((part) => field(part, "text") ?? part);
  return texts.every((text) => typeof text === "string") ? texts.join("\n") : undefined;
}

function readDocument(recorded: Value): RetrievedDocument {
  const item = unwrapJson(recorded);
  // A vector store's (document, score) pair.
  const paired =
    Array.isArray(item) && item.length === 2 && isMap(item[0]) ? { document: item[0], score: item[1] ?? null } : item;
  if (!isMap(paired)) return { content: asText(recorded) };
  const inner = firstField(paired, ["document", "node", "kwargs", "_source", "payload"]);
  // A serialised LangChain object's own `id` is its class path.
  const fields: ValueMap = isMap(inner) ? overlaid(paired, { document: null, ...inner }) : paired;
  const metadata = opened(fields.metadata ?? fields["document.metadata"]);
  const id = nameOf(firstField(fields, ID_KEYS)) ?? nameOf(firstField(metadata, ID_KEYS));
  const score = numberOf(firstField(fields, SCORE_KEYS) ?? field(metadata, "score"));
  const content = textIn(
    firstField(fields, TEXT_KEYS) || (firstField(metadata, TEXT_KEYS) ?? firstField(fields, TEXT_KEYS)),
  );

  const document: RetrievedDocument = {};
  if (id !== undefined) document.id = id;
  if (content !== undefined) document.content = content;
  else if (Object.keys(isMap(inner) ? inner : fields).some((key) => !BARE_KEYS.has(key)))
    document.content = asText(paired);
  if (score !== undefined) document.score = score;
  if (isMap(metadata)) document.metadata = metadata;
  return document;
}

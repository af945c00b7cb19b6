import { hasKind, mayHaveSucceeded, type RetrievedDocument, type Span } from "../../trace/span.js";
import { nameMatcher } from "../../util/wildcards.js";
import { readDocuments } from "../payloads/documents.js";

export function markRetrievalTools(steps: readonly Span[], patterns: readonly string[]): void {
  if (patterns.length === 0) return;
  const retrieves = nameMatcher(patterns);
  for (const step of steps) {
    if (step.tool === undefined || !retrieves(step.tool)) continue;
    step.retrieves = true;
    if (mayHaveSucceeded(step)) step.documents ??= readDocuments(step.result);
  }
}

/** What the retrievals found. A document that an earlier retrieval had found already counts once. */
export function retrievedDocuments(steps: readonly Span[]): RetrievedDocument[] {
  const sources = steps.filter((step) => step.documents && mayHaveSucceeded(step));
  const retrievals = sources.filter((step) => hasKind(step, "retriever"));
  const keyOf = ({ id, content }: RetrievedDocument) => content ?? id;
  const seen = new Set<string | undefined>();
  const found: RetrievedDocument[] = [];
  let known = 0;
  for (const { documents = [] } of retrievals.length > 0 ? retrievals : sources) {
    for (const document of found.slice(known)) seen.add(keyOf(document));
    known = found.length;
    for (const document of documents) if (known === 0 || !seen.has(keyOf(document))) found.push(document);
  }
  return found;
}

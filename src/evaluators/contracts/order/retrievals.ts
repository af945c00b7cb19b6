import { readDocuments } from "../../../dialects/payloads/documents.js";
import { compileQuery } from "../../../query/schema.js";
import type { Selection } from "../../../query/types.js";
import { type Certainty, rankAfter } from "../../../trace/ranks.js";
import { hasKind, type RetrievedDocument, type Span } from "../../../trace/span.js";
import { REDACTED, type Value } from "../../../util/value.js";
import type { CheckContext } from "../../evaluator.js";
import { whyUnsure } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";
import { candidates, select, withoutFailed } from "../common/scope.js";
import { type Phrase, Phrases, textsIn } from "../grounding/phrases.js";
import { soonestAfter } from "./windows.js";

const RERANKERS = compileQuery({ kind: "reranker" });

/** What a retrieval must do beyond succeeding. */
export interface RetrievalRequirements {
  min_documents: number;
  reranked: boolean;
  context_used: boolean;
}

/** A rule may name any span as the retrieval. That span's result is then read as the documents. */
export const documentsOf = (step: Span): RetrievedDocument[] | undefined =>
  step.documents ?? (hasKind(step, "retriever") ? undefined : readDocuments(step.result ?? step.output));

/** Structured documents have no fixed layout, so one is identified by its longest text. */
const mainText = (content: string): string =>
  textsIn(content, false).reduce((a, b) => (b.length > a.length ? b : a), "");

/** The whole request counts, since some frameworks pass documents beside the messages. */
function promptOf({ inputMessages, input }: Span): Value[] | undefined {
  const texts = inputMessages?.map((message) => message.content);
  return input === undefined ? texts : [...(texts ?? []), input];
}

const hasWholePrompt = (call: Span): boolean =>
  call.droppedAttributes + call.droppedEvents === 0 && (promptOf(call)?.every((text) => isWhole(text, call)) ?? false);

const hasWholeTexts = (step: Span): boolean =>
  step.droppedAttributes === 0 && (documentsOf(step)?.every((document) => isWhole(document.content, step)) ?? false);

/** A retrieval that returns plain text with paragraphs may have joined several documents. */
const mayBeJoined = ({ result, output }: Span, documents: readonly RetrievedDocument[]): boolean => {
  const returned = result ?? output;
  return typeof returned === "string" && returned.includes("\n\n") && documents[0]?.content === returned;
};

/** A retrieval, and the first rank at which a model call can use it. */
interface Ready {
  step: Span;
  from: number;
}

const sooner = (known: Ready | undefined, other: Ready): Ready => (known && known.from <= other.from ? known : other);

/** The retrievals that certainly (or possibly) meet the requirements, indexed to avoid a scan for each model call. */
export class Retrievals {
  private earliest: Ready | undefined;
  private earliestWithText: Ready | undefined;
  private earliestIncomplete: Ready | undefined;
  /** The spans with a retrieval inside them, which lists the documents that they may have joined. */
  private readonly aroundRetrieval = new Set<Span>();
  private readonly phrases = new Phrases();
  private readonly byText = new Map<Phrase, Ready>();

  constructor(
    context: CheckContext,
    private readonly found: Selection,
    private readonly requirements: RetrievalRequirements,
    private readonly reading: Certainty,
  ) {
    const { trace } = context;
    const stepsOf = (all: Selection) =>
      reading === "sure" ? withoutFailed(all).matches : candidates(withoutFailed(all));
    const rerankers = requirements.reranked ? stepsOf(select(context, RERANKERS)) : [];
    const rerankedFrom = soonestAfter(trace, rerankers, "possible");
    const rerankingInside = new Set(rerankers.map((reranker) => reranker.parent));
    for (const step of found.matches)
      for (let above = step.parent; above && !this.aroundRetrieval.has(above); above = above.parent)
        this.aroundRetrieval.add(above);
    for (const step of stepsOf(found)) {
      if (!this.hasEnough(step)) continue;
      const after = rankAfter(trace, step, "possible");
      this.add({ step, from: requirements.reranked && !rerankingInside.has(step) ? rerankedFrom(after) : after });
    }
  }

  /** Returns a retrieval that meets the requirements for this model call. */
  findFor(call: Span): Span | undefined {
    const inTime = (ready: Ready | undefined) => ready !== undefined && ready.from <= call.rank;
    if (!this.requirements.context_used) return inTime(this.earliest) ? this.earliest?.step : undefined;
    const quoted = (promptOf(call) ?? []).flatMap((text) => this.phrases.foundIn(text));
    const options = quoted.map((phrase) => this.byText.get(phrase));
    if (this.reading === "possible") {
      options.push(this.earliestIncomplete, hasWholePrompt(call) ? undefined : this.earliestWithText);
    }
    return options.find(inTime)?.step;
  }

  /** A clause that says why it is uncertain whether a retrieval meets the requirements for a call. */
  doubtAbout(step: Span, call: Span): string {
    if (step.outcome === "unknown" || this.found.maybes.includes(step)) return whyUnsure(step, "a retrieval");
    if (this.requirements.context_used && !hasWholePrompt(call)) return "that call's prompt is not recorded in full";
    if (this.requirements.context_used || this.requirements.min_documents > 0)
      return "its documents are not recorded in full";
    return "too little is recorded to tell whether a reranker ran";
  }

  private hasEnough(step: Span): boolean {
    const documents = documentsOf(step);
    if ((documents?.length ?? 0) >= this.requirements.min_documents) return true;
    return (
      this.reading === "possible" &&
      (!documents ||
        (mayBeJoined(step, documents) && !this.aroundRetrieval.has(step)) ||
        step.droppedAttributes > 0 ||
        !isWhole(step.result ?? null, step))
    );
  }

  private add(ready: Ready): void {
    this.earliest = sooner(this.earliest, ready);
    if (!this.requirements.context_used) return;
    if (!hasWholeTexts(ready.step)) this.earliestIncomplete = sooner(this.earliestIncomplete, ready);
    for (const { content } of documentsOf(ready.step) ?? []) {
      const phrase = content === undefined || content === REDACTED ? undefined : this.phrases.add(mainText(content));
      if (!phrase) continue;
      this.byText.set(phrase, sooner(this.byText.get(phrase), ready));
      this.earliestWithText = sooner(this.earliestWithText, ready);
    }
  }
}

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
export interface Needs {
  min_documents: number;
  reranked: boolean;
  context_used: boolean;
}

/** A rule may name any span as the retrieval, and then what it returned are the documents. */
export const documentsOf = (step: Span): RetrievedDocument[] | undefined =>
  step.documents ?? (hasKind(step, "retriever") ? undefined : readDocuments(step.result ?? step.output));

/** An app lays out a structured document as it likes, so such a one is known by its longest text. */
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

/** A retrieval, and the rank from which it can serve a model call. */
interface Ready {
  step: Span;
  from: number;
}

const sooner = (known: Ready | undefined, other: Ready): Ready => (known && known.from <= other.from ? known : other);

/** The retrievals that surely, or that possibly, meet the needs, indexed so that no model call has to try them all. */
export class Retrievals {
  private earliest: Ready | undefined;
  private earliestWithText: Ready | undefined;
  private earliestUnread: Ready | undefined;
  private readonly phrases = new Phrases();
  private readonly byText = new Map<Phrase, Ready>();

  constructor(
    context: CheckContext,
    private readonly found: Selection,
    private readonly needs: Needs,
    private readonly reading: Certainty,
  ) {
    const { trace } = context;
    const stepsOf = (all: Selection) =>
      reading === "sure" ? withoutFailed(all).matches : candidates(withoutFailed(all));
    const rerankers = needs.reranked ? stepsOf(select(context, RERANKERS)) : [];
    const rerankedFrom = soonestAfter(trace, rerankers, "possible");
    const rerankingInside = new Set(rerankers.map((reranker) => reranker.parent));
    for (const step of stepsOf(found)) {
      if (!this.hasEnough(step)) continue;
      const after = rankAfter(trace, step, "possible");
      this.add({ step, from: needs.reranked && !rerankingInside.has(step) ? rerankedFrom(after) : after });
    }
  }

  /** A retrieval that serves this model call. */
  serving(call: Span): Span | undefined {
    const inTime = (ready: Ready | undefined) => ready !== undefined && ready.from <= call.rank;
    if (!this.needs.context_used) return inTime(this.earliest) ? this.earliest?.step : undefined;
    const quoted = (promptOf(call) ?? []).flatMap((text) => this.phrases.foundIn(text));
    const options = quoted.map((phrase) => this.byText.get(phrase));
    if (this.reading === "possible") {
      options.push(this.earliestUnread, hasWholePrompt(call) ? undefined : this.earliestWithText);
    }
    return options.find(inTime)?.step;
  }

  /** Why a retrieval that possibly serves a call does not surely do so, as a clause. */
  doubtAbout(step: Span, call: Span): string {
    if (step.mayHaveFailed || this.found.maybes.includes(step)) return whyUnsure(step, "a retrieval");
    if (this.needs.context_used && !hasWholePrompt(call)) return "that call's prompt is not recorded in full";
    if (this.needs.context_used || this.needs.min_documents > 0) return "its documents are not recorded in full";
    return "too little is recorded to tell whether a reranker ran";
  }

  private hasEnough(step: Span): boolean {
    const documents = documentsOf(step);
    if ((documents?.length ?? 0) >= this.needs.min_documents) return true;
    return (
      this.reading === "possible" && (!documents || step.droppedAttributes > 0 || !isWhole(step.result ?? null, step))
    );
  }

  private add(ready: Ready): void {
    this.earliest = sooner(this.earliest, ready);
    if (!this.needs.context_used) return;
    if (!hasWholeTexts(ready.step)) this.earliestUnread = sooner(this.earliestUnread, ready);
    for (const { content } of documentsOf(ready.step) ?? []) {
      const phrase = content === undefined || content === REDACTED ? undefined : this.phrases.add(mainText(content));
      if (!phrase) continue;
      this.byText.set(phrase, sooner(this.byText.get(phrase), ready));
      this.earliestWithText = sooner(this.earliestWithText, ready);
    }
  }
}

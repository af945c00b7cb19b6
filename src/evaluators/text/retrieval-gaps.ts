import { compileQuery } from "../../query/schema.js";
import { isBefore } from "../../trace/order.js";
import type { Span } from "../../trace/span.js";
import { mayHaveSucceeded } from "../../trace/span.js";
import { missingSpans, whyListMayLack } from "../../trace/trace.js";
import { nameOf } from "../contracts/common/reasons.js";
import { inScope } from "../contracts/common/scope.js";
import type { CheckContext } from "../evaluator.js";

const RETRIEVERS = compileQuery({ kind: "retriever" });

/** The retrievals that `context` and `documents` are made from. */
export function retrievalsOf(context: CheckContext): Span[] {
  const { trace, span } = context;
  const all = RETRIEVERS.select(trace).matches;
  const beneath = inScope(context, all);
  const own = !span || (beneath.length > 0 && span.kind !== "llm");
  return (own ? beneath : all.filter((step) => isBefore(step, span, trace.clockToleranceNs))).filter(mayHaveSucceeded);
}

/** A clause that says why a built-in list variable may lack items. Null if it is complete, or is another variable. */
export function gapIn(context: CheckContext, name: string): string | null {
  const { trace, span, variables } = context;
  const isOwnVariable = !span && variables[name] !== Reflect.get(trace.variables, name);
  if (isOwnVariable || !["context", "documents", "tool_calls", "llm_calls"].includes(name)) return null;
  if (!trace.complete) return missingSpans(trace);
  if (name === "tool_calls") return whyListMayLack(trace, "tool");
  if (name === "llm_calls") return whyListMayLack(trace, "llm");
  const unread = retrievalsOf(context).find(
    ({ documents, droppedAttributes }) =>
      !documents ||
      droppedAttributes > 0 ||
      (name === "context" && documents.some(({ content }) => content === undefined)),
  );
  return unread ? `the documents of ${nameOf(unread)} are not recorded in full` : whyListMayLack(trace, "retriever");
}

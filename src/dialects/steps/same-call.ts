import type { Span } from "../../trace/span.js";
import { asText, canonical, isMap, REDACTED, valuesEqual } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { callsIn } from "../messages/read.js";
import { replyText, requestText } from "../payloads/text.js";

/** Whether two facts agree: undefined where either is unknown. */
type Match = boolean | undefined;

const agree = <Fact>(a: Fact | undefined, b: Fact | undefined): Match =>
  a === undefined || b === undefined ? undefined : a === b;

const tokensOf = ({ usage }: Span): string | undefined =>
  usage?.total_tokens ? `${usage.input_tokens}/${usage.output_tokens}` : undefined;

const inputTokensOf = ({ usage }: Span): string | undefined =>
  usage?.input_tokens ? `${usage.input_tokens}/` : undefined;

/** The record of a stream that was cut off may have no count of its output. */
const sameTokens = (a: Span, b: Span): Match =>
  a.usage?.output_tokens && b.usage?.output_tokens
    ? agree(tokensOf(a), tokensOf(b))
    : agree(inputTokensOf(a), inputTokensOf(b));

/** Redacted text proves neither that two spans are one call nor that they are two. */
const unlessRedacted = (text: string | undefined): string | undefined => (text?.includes(REDACTED) ? undefined : text);

const requestOf = (call: Span): string | undefined => unlessRedacted(requestText(call));

function replyOf(call: Span): string | undefined {
  const asked = callsIn(call.outputMessages);
  return unlessRedacted(
    asked.length > 0
      ? canonical(asked.map(({ name, arguments: args }) => [name, args ?? null]))
      : replyText(call)?.trim() || undefined,
  );
}

const sameModel = ({ model: a }: Span, { model: b }: Span): Match =>
  a === undefined || b === undefined ? undefined : a.includes(b) || b.includes(a);

const sameArguments = ({ arguments: a }: Span, { arguments: b }: Span): Match =>
  isMap(a) && isMap(b) ? valuesEqual(a, b) || (asText([a, b]).includes(REDACTED) ? undefined : false) : undefined;

/** A server adds defaults and converts types, so only the text of the arguments that both sides have can tell. */
function differInSentArguments({ arguments: a }: Span, { arguments: b }: Span): boolean {
  if (!isMap(a) || !isMap(b) || asText([a, b]).includes(REDACTED)) return false;
  const shared = Object.keys(a).filter((key) => Object.hasOwn(b, key));
  if (shared.length === 0) return Object.keys(a).length > 0 && Object.keys(b).length > 0;
  return shared.some((key) => {
    const [sent, received] = [a[key] ?? null, b[key] ?? null];
    return !valuesEqual(sent, received) && asText(sent) !== asText(received);
  });
}

function shareDocuments(a: Span, b: Span): Match {
  const texts = new Set(a.documents?.flatMap(({ content }) => content ?? []));
  const others = b.documents?.flatMap(({ content }) => content ?? []) ?? [];
  return texts.size === 0 || others.length === 0 ? undefined : others.some((text) => texts.has(text));
}

const sameInstrumentation = (a: Span, b: Span, hintsOf: HintsOf): boolean =>
  a.scope === b.scope && hintsOf(a).dialect === hintsOf(b).dialect;

/** One instrumentation does not record a call twice under one name, so such a pair needs more proof. */
const sameSource = (a: Span, b: Span, hintsOf: HintsOf): boolean =>
  a.name === b.name && sameInstrumentation(a, b, hintsOf);

/** A wrapper's tokens cover those of its calls. A span that is like them and has fewer is a call that was held open. */
export function isHeldOpen(outer: Span, inner: readonly Span[], hintsOf: HintsOf): boolean {
  const own = outer.usage?.total_tokens;
  if (!own || !inner.every((call) => sameSource(outer, call, hintsOf))) return false;
  return own < inner.reduce((sum, { usage }) => sum + (usage?.total_tokens ?? 0), 0);
}

/** The client's or the server's record of a call that a tool makes over a protocol, perhaps under a prefixed name. */
function isRemoteHalf(outer: Span, inner: Span, hintsOf: HintsOf): boolean {
  if (outer.remoteTool !== undefined && outer.remoteTool === inner.tool) return true;
  const isRemote = hintsOf(inner).dialect === "mcp" || inner.otelKind === "server" || inner.service !== outer.service;
  const isClient = inner.otelKind === "client" && !sameInstrumentation(outer, inner, hintsOf);
  if (!(isRemote || isClient) || inner.tool === undefined || !outer.tool?.endsWith(inner.tool)) return false;
  return /(?:^|[_.:/-])$/.test(outer.tool.slice(0, -inner.tool.length));
}

/** Whether a span records the same call as the one of its kind that it lies directly under. */
export function repeatsOuter(outer: Span, inner: Span, hintsOf: HintsOf): boolean {
  if (outer.kind === "tool") {
    const sameId = agree(outer.callId, inner.callId);
    if (isRemoteHalf(outer, inner, hintsOf)) return sameId === true || !differInSentArguments(outer, inner);
    if (outer.tool !== inner.tool) return sameId === true;
    // Under one instrumentation, a tool inside itself is recursion unless the arguments are the same.
    const sameArgs = sameArguments(outer, inner);
    return sameSource(outer, inner, hintsOf) ? (sameId ?? sameArgs ?? false) : sameId === true || sameArgs !== false;
  }
  if (outer.kind !== "llm") return agree(requestOf(outer), requestOf(inner)) !== false;
  const facts = [
    agree(hintsOf(outer).responseId, hintsOf(inner).responseId),
    agree(tokensOf(outer), tokensOf(inner)),
    agree(replyOf(outer), replyOf(inner)),
  ];
  // Two instrumentations count cached tokens and write replies differently, so one mismatch proves little.
  const allowed = sameSource(outer, inner, hintsOf) ? 0 : 1;
  return facts.includes(true) || facts.filter((fact) => fact === false).length <= allowed;
}

/** Spans elsewhere in the tree can be one call only if they share one of these. */
export function twinKeys(span: Span, hintsOf: HintsOf): (string | undefined)[] {
  if (span.kind === "llm") return [hintsOf(span).responseId, tokensOf(span), replyOf(span), inputTokensOf(span)];
  return [span.kind === "tool" ? `tool ${span.tool}` : span.kind];
}

/** Whether two spans that ran at the same time, neither under the other, record one call. */
export function areTwins(a: Span, b: Span, hintsOf: HintsOf): boolean {
  if (a.kind === "tool") {
    const sameId = agree(a.callId, b.callId);
    if (a.otelKind === "client" && b.otelKind === "server") return sameId ?? !differInSentArguments(a, b);
    return (
      (sameId ?? (!sameInstrumentation(a, b, hintsOf) && !a.tool?.includes(REDACTED))) && sameArguments(a, b) !== false
    );
  }
  if (a.kind !== "llm") {
    if (sameInstrumentation(a, b, hintsOf)) return false;
    const sameQuery = agree(requestOf(a), requestOf(b));
    return sameQuery !== false && (shareDocuments(a, b) ?? sameQuery ?? hintsOf(b).dialect === "vector-store");
  }
  const sameId = agree(hintsOf(a).responseId, hintsOf(b).responseId);
  const oneSource = sameSource(a, b, hintsOf);
  if (!(sameId ?? !oneSource)) return false;
  // Proxies and test servers reuse response ids, so one instrumentation's spans must agree in content too.
  if (sameId && !oneSource) return true;
  if (agree(requestOf(a), requestOf(b)) === false || sameModel(a, b) === false) return false;
  return agree(replyOf(a), replyOf(b)) ?? sameId ?? sameTokens(a, b) ?? false;
}

import type { Span } from "../../trace/span.js";
import { addTo, firstIndex } from "../../util/collections.js";
import { asText, canonical, isMap, type Value } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import type { Request } from "./requests.js";
import { plainName } from "./tool-names.js";

interface Call {
  id?: string;
  name: string;
  arguments?: Value;
}

/** One argument equals its bare value, since some instrumentations record no more than that. */
export function argumentsKey(args: Value | undefined): string | undefined {
  if (args === undefined) return undefined;
  const values = isMap(args) ? Object.values(args) : [args];
  const [only] = values;
  if (only === undefined) return undefined;
  return values.length === 1 && typeof only !== "object" ? asText(only) : canonical(args);
}

const both = (a: string | undefined, b: string | undefined) =>
  a === undefined || b === undefined ? undefined : `${a} ${b}`;

interface Pass {
  key(call: Call, namedBySpan: boolean): string | undefined;
  byId?: true;
}

/** From the surest sign to the weakest. */
const PASSES: Pass[] = [
  { key: (call) => both(call.id, call.name), byId: true },
  { key: (call) => both(call.name, argumentsKey(call.arguments)) },
  { key: (call) => call.name },
  { key: (call) => call.id },
  { key: (call) => call.name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "") },
  { key: (call) => plainName(call.name) },
  {
    key: (call, namedBySpan) =>
      namedBySpan && isMap(call.arguments) && argumentsKey(call.arguments) !== undefined
        ? canonical(call.arguments)
        : undefined,
  },
];

const MAX_PREFIX_LENGTH = 100;

const liesUnderUnknownClient = ({ parent, tool, otelKind }: Span, hintsOf: HintsOf): boolean =>
  parent !== null && !hintsOf(parent).recognised && (otelKind === "server" || parent.name.includes(`_${tool}`));

/** A client may show the model a server's tool behind a prefix. */
function byNameOnServer(spans: readonly Span[]): Pass {
  const served = new Set(spans.map(({ tool }) => tool));
  return {
    key({ name }) {
      const endings = [...name.slice(0, MAX_PREFIX_LENGTH).matchAll(/[_.:/-]/g)].map(({ index }) =>
        name.slice(index + 1),
      );
      return [name, ...endings].find((ending) => served.has(ending));
    },
  };
}

/** Gives each request the tool span that carried it out, where there is one. */
export function matchToolSpans(
  requests: readonly Request[],
  toolSpans: readonly Span[],
  hintsOf: HintsOf,
  toleranceNs: bigint,
): void {
  let waiting = requests;
  let free = toolSpans;
  for (const pass of PASSES) {
    if (waiting.length === 0 || free.length === 0) break;
    free = matchBy(pass, waiting, free, hintsOf, toleranceNs);
    waiting = waiting.filter((request) => !request.step);
  }
  const served = free.filter((span) => liesUnderUnknownClient(span, hintsOf));
  if (served.length > 0 && waiting.length > 0) {
    const left = new Set(matchBy(byNameOnServer(served), waiting, served, hintsOf, toleranceNs));
    const taken = new Set(served.filter((span) => !left.has(span)));
    free = free.filter((span) => !taken.has(span));
    waiting = waiting.filter((request) => !request.step);
  }
  // A handoff's span does not record the tool's name, so it takes any request that is left.
  const handoffs = free.filter((span) => hintsOf(span).handoff);
  if (handoffs.length > 0) matchBy({ key: () => "" }, waiting, handoffs, hintsOf, toleranceNs);
  followRetries(requests, free);
}

/** Where the app retried a failed call by itself, the result that the model got is that of the last attempt. */
function followRetries(requests: readonly Request[], free: readonly Span[]): void {
  // Some instrumentations record the call's id only on success.
  const idKey = (span: Span) => both(span.tool, span.callId);
  const keyOf = (span: Span) => both(span.tool, argumentsKey(span.arguments) ?? "");
  if (free.length === 0) return;
  const failed = requests.filter(({ step }) => step?.outcome === "failed");
  const attempts = new Map<string | undefined, Span[]>();
  for (const span of free) for (const key of new Set([idKey(span), keyOf(span)])) if (key) addTo(attempts, key, span);
  const taken = new Set<Span>();
  for (const request of failed) {
    const { answeredIn } = request;
    for (let { step } = request; step?.outcome === "failed" && answeredIn; step = request.step) {
      const { rank } = step;
      const alike = attempts.get(idKey(step) ?? keyOf(step)) ?? [];
      const next = alike[firstIndex(alike, (span) => span.rank > rank)];
      if (!next || next.rank > answeredIn.rank || taken.has(next)) break;
      taken.add(next);
      request.earlierAttempts.push(step);
      request.step = next;
    }
  }
  for (const { step, asker, earlierAttempts } of requests) {
    const alike = (step && attempts.get(keyOf(step))) ?? [];
    for (let at = firstIndex(alike, (span) => span.rank > asker.rank); at < alike.length; at++) {
      const attempt = alike[at] as Span;
      if (attempt.rank > (step?.rank ?? 0) || attempt.outcome !== "failed" || taken.has(attempt)) break;
      taken.add(attempt);
      earlierAttempts.push(attempt);
    }
  }
}

/** A span takes the first open request of the latest model call that has one. Returns the spans left over. */
function matchBy(
  pass: Pass,
  requests: readonly Request[],
  spans: readonly Span[],
  hintsOf: HintsOf,
  toleranceNs: bigint,
): Span[] {
  const stacks = new Map<string | undefined, Request[]>();
  const unmatched = new Map<string, Span[]>();
  const taken = new Set<Span>();
  const take = (request: Request, span: Span) => {
    request.step = span;
    taken.add(span);
  };
  // A span that starts after the answer was read is another call.
  const isOver = (request: Request | undefined, span: Span) =>
    !pass.byId && request?.answeredIn !== undefined && request.answeredIn.startNs + toleranceNs < span.startNs;

  let next = 0;
  for (const span of spans) {
    for (let asker = requests[next]?.asker; asker && asker.rank < span.rank; asker = requests[next]?.asker) {
      const from = next;
      while (requests[next]?.asker === asker) next++;
      for (const request of requests.slice(from, next).reverse()) addTo(stacks, pass.key(request.call, true), request);
    }
    const { callId } = span;
    const { namedBySpan } = hintsOf(span);
    const key = pass.key({ id: callId, name: span.tool ?? "", arguments: span.arguments }, namedBySpan);
    if (key === undefined) continue;
    const stack = stacks.get(key) ?? [];
    while (isOver(stack.at(-1), span)) stack.pop();
    const request = stack.pop();
    if (request) take(request, span);
    else addTo(unmatched, key, span);
  }

  // Coarse or skewed clocks can put a tool span ahead of the model call that asked for it.
  for (const request of unmatched.size === 0 ? [] : requests.toReversed()) {
    const early = request.step ? undefined : unmatched.get(pass.key(request.call, true) ?? "");
    const span = early?.at(-1);
    if (!span || span.rank > request.asker.rank) continue;
    if (pass.byId ? request.answer : request.asker.startNs <= span.startNs + toleranceNs) {
      early?.pop();
      take(request, span);
    }
  }
  return spans.filter((span) => !taken.has(span));
}

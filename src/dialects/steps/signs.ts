// What a span that no convention recognises says about itself. These are guesses, so they only leave verdicts open.
import type { Span, SpanKind } from "../../trace/span.js";

const INFRASTRUCTURE = /^(?:http|url|db|rpc|messaging|express|next|graphql)\./;

export const isInfrastructure = (span: Span): boolean =>
  Object.keys(span.attributes).some((key) => INFRASTRUCTURE.test(key));

/** A step of the app's own, as opposed to the request around it or what a web or database library recorded. */
export const isAppStep = (span: Span): boolean =>
  span.parentSpanId !== null && !span.remoteParent && !isInfrastructure(span);

/** Span names that say that a tool ran, and not which. */
export const GENERIC_TOOL_NAME =
  /^(?:ai\.toolCall|running tool|(?:execute|call|run|function)[_ ]?tool|tools?\/call|tool(?:[_ .]?call)?)$/i;

const TYPE_KEY = /(?:kind|type|method[._]name|operation(?:[._]?(?:name|id))?)$/i;

/** The type of the app's data, and not of the step. */
const DATA_TYPE_KEY =
  /(?:message|conversation|thread|session|room|channel|content|object|item|record|user|sender|ticket)[._]?(?:kind|type)$/i;

/** An attribute's key, the value of a type attribute, or the span's name. */
interface Signs {
  key?: RegExp;
  type?: RegExp;
  name?: RegExp;
}

/** One strong sign suggests a kind. A weak one is common in ordinary spans too, so it takes two. */
const SIGNS: { kind: SpanKind; strong: Signs; weak?: Signs }[] = [
  {
    kind: "tool",
    strong: {
      key: /(?:^|[._:])tool[._]?(?:call[._]?)?(?:name|id|use[._]?id|args|arguments)$/i,
      type: /(?:^|[._"])tool(?:[._ ]?(?:call|invocation|use|execution))?"?$|^tools\/call$|^function_call$/i,
      name: new RegExp(`${GENERIC_TOOL_NAME.source}|^tool[.:] ?\\w`, "i"),
    },
  },
  {
    kind: "llm",
    strong: {
      key: /(?:input|output|prompt|completion)[._]?tokens$|token[._]?usage|usage[._]details$|request[._]model$/i,
      type: /^"?(?:generate_content|llm|llm_call|llm_request|chat_model|model_inference)"?$|\.do(?:Generate|Stream)$/i,
      name: /^(?:generate_content|text_completion) \S+$|^chat [^\s\d]*\d\S*$|^(?:call_llm|llm_call|llm_request)$/,
    },
    weak: {
      key: /token[._]?count|model(?:[._]?(?:name|id))?$/i,
      type: /^"?(?:chat|generation|inference|model)"?$/i,
      name: /^chat \S+$/,
    },
  },
  {
    kind: "retriever",
    strong: {
      key: /retriev\w{1,4}[._]documents/i,
      type: /^"?retriev(?:er|al)"?$/i,
      name: /(?:^|[._ ])retriev(?:e|er|al)$/i,
    },
  },
  { kind: "agent", strong: { type: /^"?(?:invoke_agent|agent_run)"?$/i }, weak: { type: /^"?agent"?$/i } },
];

export function suggestedKinds(span: Span): SpanKind[] {
  const keys = Object.keys(span.attributes);
  const types = keys.flatMap((key) => {
    const value = span.attributes[key];
    const isType = typeof value === "string" && value.length < 60 && TYPE_KEY.test(key) && !key.endsWith("entity.type");
    return isType ? { value, ofStep: !DATA_TYPE_KEY.test(key) } : [];
  });
  // A library names its spans after routes, tables and events, such as `customers.retrieve`.
  const isNamed = (name: RegExp | undefined) => name?.test(span.name) === true && !isInfrastructure(span);
  const count = ({ key, type, name }: Signs): number =>
    Number(isNamed(name)) +
    keys.filter((one) => key?.test(one)).length +
    types.reduce((sum, { value, ofStep }) => sum + (type?.test(value) ? 1 + Number(ofStep) : 0), 0);
  return SIGNS.filter(({ strong, weak }) => count(strong) > 0 || (weak && count(weak) > 1)).map(({ kind }) => kind);
}

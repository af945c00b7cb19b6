import type { z } from "zod";
import { hasKind, mayHaveSucceeded, type Span } from "../../trace/span.js";
import { SPAN_FIELDS, type SpanView, spanView } from "../../trace/view.js";
import { nameHint } from "../../util/did-you-mean.js";
import { InputError } from "../../util/errors.js";
import { clip, type Value } from "../../util/value.js";
import { unwrap } from "../compare.js";
import { compiledText } from "../input-limits.js";
import type { Path, PathResult } from "../types.js";
import { parsePath, type Segment } from "./syntax.js";
import { Walk } from "./walk.js";

type SpanKey = keyof SpanView;

export const SPAN_KEYS = Object.keys(SPAN_FIELDS);
const isSpanKey = (key: string | undefined): key is SpanKey => key !== undefined && Object.hasOwn(SPAN_FIELDS, key);

const ABSENT: PathResult = { state: "absent" };
const UNRECORDED: PathResult = { state: "unrecorded" };

const callsModel = (span: Span) => span.kind === "llm" || span.kind === "embedding";

/** Whether a span should have the field, even if it was not recorded. A call that failed had no result to record. */
const WOULD_HAVE: { [Key in SpanKey]?: (span: Span) => boolean } = {
  tool: (span) => span.kind === "tool",
  agent: (span) => span.kind === "agent",
  arguments: (span) => span.kind === "tool",
  result: (span) => span.kind === "tool" && mayHaveSucceeded(span),
  input: (span) => span.kind !== "other",
  output: (span) => span.kind !== "other" && span.kind !== "embedding" && mayHaveSucceeded(span),
  messages: (span) => span.kind === "llm",
  documents: (span) => (hasKind(span, "retriever") || span.kind === "reranker") && mayHaveSucceeded(span),
  model: callsModel,
  usage: callsModel,
};

/** An inferred call has none of its own: these fields are empty, or come from the model call that requested it. */
const UNKNOWN_WHEN_INFERRED = new Set<SpanKey>(["attributes", "duration", "events"]);

function lostEntries(span: Span, key: SpanKey): boolean {
  if (key === "attributes") return span.droppedAttributes > 0;
  if (key === "events") return span.droppedEvents > 0;
  if (key === "links") return Boolean(span.droppedLinks);
  return (
    key === "messages" &&
    span.kind === "llm" &&
    (!span.inputMessages || (!span.outputMessages && mayHaveSucceeded(span)))
  );
}

function readField(span: Span, key: SpanKey, rest: readonly Segment[]): PathResult {
  if (span.inferred && UNKNOWN_WHEN_INFERRED.has(key)) return UNRECORDED;
  const value: Value | undefined = SPAN_FIELDS[key](span);
  if (value === undefined) return WOULD_HAVE[key]?.(span) ? UNRECORDED : ABSENT;
  // Some instrumentations reduce `{"order_id": "A-1"}` to `A-1`: the keys existed, and were not recorded.
  const holdsArguments = key === "arguments" || (key === "input" && span.kind === "tool");
  if (holdsArguments && rest.length > 0 && typeof unwrap(value) !== "object") {
    return UNRECORDED;
  }
  const result = new Walk(lostEntries(span, key) ? value : undefined).run(rest, value);
  return holdsArguments && result.state === "absent" && span.positionalArguments ? UNRECORDED : result;
}

/** For a path that starts with `..` or `*`, whose targets could be in any missing content. */
function readView(span: Span, segments: readonly Segment[]): PathResult {
  const view = spanView(span);
  const result = new Walk().run(segments, view);
  const lacks = (key: SpanKey) => view[key] === undefined && WOULD_HAVE[key]?.(span);
  const lacksContent = span.kind === "tool" ? lacks("arguments") || lacks("result") : lacks("input") || lacks("output");
  if (segments.length === 0 || !(lacksContent || span.droppedAttributes > 0 || span.droppedEvents > 0)) return result;
  return result.state === "found" ? { ...result, partial: true } : UNRECORDED;
}

function spanReader(segments: readonly Segment[]): Path["read"] {
  const [head, ...tail] = segments;
  if (head?.type !== "keys") return (span) => readView(span, segments);
  const [key, ...keys] = head.keys;
  if (!isSpanKey(key)) return () => ABSENT;
  const rest: Segment[] = keys.length > 0 ? [{ type: "keys", keys }, ...tail] : tail;
  return (span) => readField(span, key, rest);
}

function labelOf(segments: readonly Segment[]): string | undefined {
  const names = segments.flatMap((segment) => (segment.type === "keys" ? segment.keys : []));
  const words = names.filter((name) => !/^-?\d*$/.test(name));
  return words.slice(words.at(-1) === "length" ? -2 : -1).join(".") || undefined;
}

/** A path over any value, so it may start with any key. */
export function compileValuePath(source: string): Path {
  const segments = parsePath(source);
  const [head] = segments;
  return {
    source,
    label: labelOf(segments) ?? source,
    firstKey: head?.type === "keys" ? head.keys[0] : undefined,
    read: spanReader(segments),
    readValue: (value) => new Walk().run(segments, value),
  };
}

/** Returns an error message if the path's first key is not one of `known`. */
export function unknownFirstKey({ firstKey, source }: Path, known: readonly string[]): string | undefined {
  if (firstKey === undefined || known.includes(firstKey)) return undefined;
  return (
    `The path "${clip(source, 100)}" starts with the unknown key "${clip(firstKey, 40)}". ` +
    `${nameHint(firstKey, known)} A span's attributes are under $.attributes.`
  );
}

/** A path over a span's view. */
export function compilePath(source: string): Path {
  const path = compileValuePath(source);
  const problem = unknownFirstKey(path, SPAN_KEYS);
  if (problem) throw new InputError("invalid_path", problem);
  return path;
}

export const pathSchema: z.ZodType<Path> = compiledText(compilePath);
export const valuePathSchema: z.ZodType<Path> = compiledText(compileValuePath);

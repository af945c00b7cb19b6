// OpenInference's BeeAI instrumentation of 2025 writes a span for each event, and ends them all when the run ends.
// The event that starts a call stands for that call here, and the later events complete it.
import type { Span } from "../../trace/span.js";
import { addTo } from "../../util/collections.js";
import { field, type Value } from "../../util/value.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf, unflatten } from "../payloads/fields.js";
import { usageOf } from "../payloads/usage.js";

/** Such as `tool.search.wikipedia.start-12`. The attribute `target` says the same, but an attribute limit may drop it. */
const EVENT_NAME = /^((agent|backend|tool)\.[\w.]+)\.(\w+)-\d+$/;

interface Event {
  span: Span;
  /** What sent the event, such as `tool.search.wikipedia`. */
  source: string;
  group: string;
  name: string;
}

/** How many running calls an event is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

function eventOf(span: Span): Event | undefined {
  const [, source, group = "", name = ""] = EVENT_NAME.exec(span.name) ?? [];
  return source === undefined ? undefined : { span, source, group, name };
}

const argumentsOf = ({ attributes }: Span): string | undefined => nameOf(attributes["tool.parameters"]);

/** A streamed reply has one message for each token. */
function replyOf({ attributes, droppedAttributes }: Span): Value | undefined {
  const messages = droppedAttributes > 0 ? undefined : unflatten(attributes, "llm.output_messages.");
  const tokens = messages?.map((item) => field(field(item, "message"), "content"));
  if (!tokens?.every((token) => typeof token === "string")) return undefined;
  return [{ role: "assistant", content: tokens.join("") }];
}

function startedCall({ span, source, group }: Event): DialectReading {
  if (group === "backend") return { kind: source.endsWith("embedding") ? "embedding" : "llm" };
  const named = nameOf(span.attributes["tool.name"] ?? span.parent?.attributes["tool.name"]);
  return { kind: "tool", tool: named ?? source.split(".").at(-1), arguments: argumentsOf(span), outcome: "unknown" };
}

function endCall(call: DialectReading, { span, name }: Event): void {
  const { attributes } = span;
  if (call.outcome !== "failed") call.outcome = name.endsWith("error") ? "failed" : "succeeded";
  call.endNs ??= span.startNs;
  if (call.kind === "tool") {
    call.result ??= attributes["output.value"];
    return;
  }
  call.reply = replyOf(span);
  call.usage = usageOf(
    attributes["llm.token_count.prompt"],
    attributes["llm.token_count.completion"],
    attributes["llm.token_count.total"],
  );
}

/** Reads a run's events in order, and keeps the reading of each one that starts a call. */
class Run {
  readonly calls = new Map<Span, DialectReading>();
  private readonly running = new Map<string, DialectReading[]>();
  private modelCall: DialectReading | undefined;
  private agentsCall: DialectReading | undefined;

  add(event: Event): void {
    const { span, source, group, name } = event;
    if (group === "agent") this.addAgentEvent(event);
    else if (name === "start") {
      const call = this.start(span, startedCall(event));
      addTo(this.running, source, call);
      if (group === "tool" && span.parent?.attributes["tool.name"] !== undefined) this.agentsCall = call;
    } else if (name === "success" || name === "error") {
      const running = this.running.get(source) ?? [];
      const recent = running.slice(-MAX_CANDIDATES);
      const call = recent.findLast((one) => one.arguments === argumentsOf(span)) ?? recent.at(-1);
      if (!call) return;
      running.splice(running.lastIndexOf(call), 1);
      endCall(call, event);
    }
  }

  /** The event that ends a model call is often left out, so that call ends when the next call starts. */
  private start(span: Span, call: DialectReading): DialectReading {
    if (this.modelCall) this.modelCall.endNs ??= span.startNs;
    this.modelCall = call.kind === "llm" ? call : undefined;
    this.calls.set(span, call);
    return call;
  }

  /** A ReAct agent reports each call in its updates: first the arguments, then the result. Some tools send no events. */
  private addAgentEvent(event: Event): void {
    const { span, name } = event;
    const { "tool.name": tool, "output.value": result } = span.attributes;
    if (this.agentsCall && (name === "tool_error" || (tool !== undefined && result !== undefined))) {
      endCall(this.agentsCall, event);
      if (result !== undefined) this.agentsCall = undefined;
    }
    const asks = name === "update" && result === undefined && argumentsOf(span) !== undefined;
    if (!asks || tool === undefined || span.children.some((child) => eventOf(child)?.group === "tool")) return;
    const call: DialectReading = { kind: "tool", tool: nameOf(tool), arguments: argumentsOf(span), outcome: "unknown" };
    this.agentsCall = this.start(span, call);
  }
}

const runs = new WeakMap<Span, Run>();

/** Reads all the events under a span's root at once, and remembers the result for each of them. */
function runOf(span: Span): Run {
  const known = runs.get(span);
  if (known) return known;
  let root = span;
  while (root.parent) root = root.parent;
  const spans = [root];
  for (const { children } of spans) for (const child of children) spans.push(child);
  const run = new Run();
  const events = spans.flatMap((one) => eventOf(one) ?? []).sort((a, b) => Number(a.span.startNs - b.span.startNs));
  for (const event of events) {
    run.add(event);
    runs.set(event.span, run);
  }
  return run;
}

export const beeAi: Dialect = {
  name: "beeai",
  read(span) {
    if (!span.scope.includes("beeai") || !EVENT_NAME.test(span.name)) return undefined;
    const call = runOf(span).calls.get(span);
    return call ? { ...call } : { summary: true };
  },
};

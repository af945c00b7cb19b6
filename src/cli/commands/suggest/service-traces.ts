import type { Config } from "../../../config/load.js";
import { normalizeTrace } from "../../../dialects/normalize.js";
import type { RawSpan, RawTrace } from "../../../trace/raw.js";
import { type SpanView, type TraceView, traceView } from "../../../trace/view.js";
import { InputError } from "../../../util/errors.js";
import { counted } from "../../../util/phrases.js";
import { canonical, field, type Value } from "../../../util/value.js";
import { warn } from "../../reports/output.js";
import { callService } from "../../service-client.js";

export interface ServiceSource {
  url: string;
  service?: string;
  /** ISO 8601, with a zone. */
  from?: string;
  to?: string;
  limit: number;
}

interface Summary {
  trace_id: string;
  conversation_id: string | null;
}

const CONCURRENT_REQUESTS = 4;

async function get<Body>(url: string, path: string, list: keyof Body & string): Promise<Body> {
  const body = (await (await callService(url, `/api/v1${path}`)).json().catch(() => null)) as Value;
  if (Array.isArray(field(body, list))) return body as Body;
  throw new InputError("refused", `${url} did not answer as Spanjudge does. Check --url.`);
}

async function* listed(url: string, filters: Record<string, string | undefined>): AsyncIterable<Summary> {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(filters)) if (value !== undefined) query.set(name, value);
  for (;;) {
    const page = await get<{ items: Summary[]; next_cursor: string | null }>(url, `/traces?${query}`, "items");
    yield* page.items;
    if (!page.next_cursor) return;
    query.set("cursor", page.next_cursor);
  }
}

/** The latest traces, with all turns of their conversations: a missing turn would seem to break a rule. */
async function chosenIds({ url, service, from, to, limit }: ServiceSource): Promise<string[]> {
  const ids = new Set<string>();
  for await (const { trace_id, conversation_id } of listed(url, { service, from, to })) {
    if (ids.has(trace_id)) continue;
    if (ids.size >= limit) {
      warn(`Read the latest ${counted(ids.size, "trace")}. Raise --limit to read more.`);
      break;
    }
    ids.add(trace_id);
    if (conversation_id !== null) for await (const turn of listed(url, { conversation_id })) ids.add(turn.trace_id);
  }
  return [...ids].reverse();
}

function epochNs(iso: string): bigint {
  const belowMs = /\.\d{3}(\d{6})Z$/.exec(iso)?.[1] ?? 0;
  return BigInt(Date.parse(iso)) * 1_000_000n + BigInt(belowMs);
}

const rawSpan = (traceId: string, span: SpanView): RawSpan => ({
  traceId,
  spanId: span.span_id,
  parentSpanId: span.parent_span_id,
  remoteParent: false,
  name: span.name,
  otelKind: "unspecified",
  startNs: epochNs(span.start_time),
  endNs: epochNs(span.start_time) + BigInt(Math.round(span.duration * 1e9)),
  status: span.status,
  statusMessage: span.status_message ?? "",
  attributes: span.attributes,
  droppedAttributes: span.dropped_attributes ?? 0,
  events: span.events.map(({ name, time, attributes }) => ({ name, timeNs: epochNs(time), attributes })),
  droppedEvents: 0,
  links: span.links.map((link) => ({ traceId: link.trace_id, spanId: link.span_id, attributes: link.attributes })),
  resource: span.resource,
  scope: "",
});

/** All that the suggested rules read. */
function meaningOf({ complete, spans, variables }: TraceView): string {
  const steps = spans
    .filter(({ kind }) => kind === "tool" || kind === "llm" || kind === "retriever")
    .map((span) => [span.span_id, span.kind, span.outcome, span.tool, span.arguments, span.result, span.messages]);
  const { input, tool_calls, usage } = variables;
  return canonical(JSON.parse(JSON.stringify([complete, steps, input, tool_calls, usage])));
}

/** The API leaves out log records and a few span fields, so the trace is used only if it reads as it does there. */
export function rebuilt(view: TraceView, { reading }: Config): RawTrace | undefined {
  const raw: RawTrace = {
    traceId: view.trace_id,
    spans: view.spans.map((span) => rawSpan(view.trace_id, span)),
    logs: [],
    ...(!view.complete && { whyIncomplete: "the trace is incomplete in the service" }),
  };
  return meaningOf(traceView(normalizeTrace(raw, reading))) === meaningOf(view) ? raw : undefined;
}

export async function tracesInService(source: ServiceSource, config: Config): Promise<RawTrace[]> {
  const ids = await chosenIds(source);
  if (ids.length === 0)
    throw new InputError("no_traces", `${source.url} has no such traces. Check the filters, or name trace files.`);
  const read: { raw: RawTrace | undefined; group: string }[] = [];
  for (let at = 0; at < ids.length; at += CONCURRENT_REQUESTS) {
    const batch = ids.slice(at, at + CONCURRENT_REQUESTS);
    for (const view of await Promise.all(batch.map((id) => get<TraceView>(source.url, `/traces/${id}`, "spans"))))
      read.push({ raw: rebuilt(view, config), group: view.variables.conversation_id ?? view.trace_id });
  }
  const broken = new Set(read.filter(({ raw }) => !raw).map(({ group }) => group));
  const traces = read.flatMap(({ raw, group }) => (raw && !broken.has(group) ? [raw] : []));
  if (traces.length < read.length)
    warn(
      `Left out ${read.length - traces.length} of ${counted(read.length, "trace")}, because they or their conversations read differently here than in the service. Pass the service's --config. If they need what its API does not return, such as log records, name trace files instead.`,
    );
  return traces;
}

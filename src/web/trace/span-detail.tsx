import type { SpanView } from "../../trace/view.js";
import { formatCount, formatDuration, plural } from "../format.js";
import { href, path } from "../router.js";
import { Notice } from "../ui/states.js";
import {
  CallContent,
  Chat,
  Documents,
  formatUsage,
  Kind,
  OutcomeBadge,
  recordedOf,
  StoppedNotice,
  ToolCalls,
} from "./content.js";
import { refusalIn } from "./refusal.js";
import { type Row, secondsAfter, type Tree } from "./tree.js";
import { Boxed, Facts, Fold, Pairs, Part, Some, ValueView } from "./values.js";

function Content({ span }: { span: SpanView }) {
  if (span.kind === "tool") return <CallContent call={span} />;
  if (span.messages?.length) return <Chat messages={span.messages} />;
  if (span.input === undefined && span.output === undefined) return null;
  return (
    <div class="side-by-side">
      <Boxed title="Input" value={span.input} />
      {!span.documents && <Boxed title="Output" value={span.output} />}
    </div>
  );
}

const counted = (title: string, count: number) => `${title} (${formatCount(count)})`;

function AsSent({ span }: { span: SpanView }) {
  const { attributes, resource, events, links, dropped_attributes: dropped } = span;
  const isBare = [span.messages, span.input, span.output, span.documents].every((part) => part === undefined);
  return (
    <div class="as-sent">
      {events.length > 0 && (
        <Fold title={counted("Events", events.length)} open={span.failed}>
          <Some of={events} step={20}>
            {(event, index) => (
              <div key={index}>
                <strong>{event.name} </strong>
                <span class="muted">
                  after {formatDuration(Math.max(0, secondsAfter(span.start_time, event.time)))}
                </span>
                <Pairs of={event.attributes} />
              </div>
            )}
          </Some>
        </Fold>
      )}
      <Fold
        title={counted("Attributes", Object.keys(attributes).length)}
        open={isBare && Object.keys(attributes).length > 0}
      >
        {dropped && <p class="muted">The sender dropped {plural(dropped, "attribute")}.</p>}
        <Pairs of={attributes} />
      </Fold>
      <Fold title={counted("Resource", Object.keys(resource).length)}>
        <Pairs of={resource} />
      </Fold>
      {links.length > 0 && (
        <Fold title={counted("Links", links.length)}>
          <Some of={links}>
            {(link, index) => (
              <a key={index} class="mono" href={href(path`/traces/${link.trace_id}`, { span: link.span_id })}>
                {link.trace_id} / {link.span_id}
              </a>
            )}
          </Some>
        </Fold>
      )}
    </div>
  );
}

function Recorded({ tree, row }: { tree: Tree; row: Row }) {
  const { span } = row;
  const calls = tree.rows.slice(row.index + 1, row.end).flatMap((below) => (below.span === span && below.call) || []);
  return (
    <>
      <Facts
        of={{
          Duration: formatDuration(span.duration),
          Start: <span title={span.start_time}>+{formatDuration(row.start)}</span>,
          Model: span.model,
          Tokens: formatUsage(span.usage),
          Agent: span.agent,
          Service: span.service,
          Span: <span class="mono">{span.span_id}</span>,
        }}
      />
      {span.status_message && (row.stopped === undefined || refusalIn(span.status_message) === undefined) && (
        <Notice tone={span.failed ? "error" : "info"}>
          <ValueView value={span.status_message} />
        </Notice>
      )}
      {!row.parent && span.parent_span_id && (
        <Notice>
          Its parent, {span.parent_span_id},{" "}
          {tree.byKey.has(span.parent_span_id) ? "is also its descendant." : "is not among the spans that arrived."}
        </Notice>
      )}
      {span.repeat_of && <Notice>Span {span.repeat_of} records the same call, and counts in its place.</Notice>}
      {calls.length > 0 && (
        <Part title="Tool calls seen only in messages">
          <ToolCalls calls={calls} />
        </Part>
      )}
      <Content span={span} />
      {span.documents && (
        <Part title="Documents">
          <Documents documents={span.documents} />
        </Part>
      )}
      <AsSent span={span} />
    </>
  );
}

export const SpanDetail = ({ tree, row }: { tree: Tree; row: Row }) => (
  <div key={row.key} class="stack span-detail">
    <div class="row">
      <Kind kind={row.kind} />
      <h3>{row.name}</h3>
      <OutcomeBadge outcome={row.outcome} stopped={row.stopped} />
    </div>
    <StoppedNotice reason={row.stopped} />
    {row.call ? (
      <>
        <Notice>This call has no span or timing of its own. It is known from the messages of {row.span.name}.</Notice>
        <CallContent call={recordedOf(row.call)} />
      </>
    ) : (
      <Recorded tree={tree} row={row} />
    )}
  </div>
);

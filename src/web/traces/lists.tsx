import type { Score } from "../../rules/score.js";
import type { Page } from "../../store/db/paging.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import { api, useLoad } from "../api.js";
import { formatCount, formatDuration, formatValue, plural } from "../format.js";
import { href, type Params, path, scoreHref, useQuery } from "../router.js";
import { Button } from "../ui/controls.js";
import { Time } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { type Column, Table } from "../ui/table.js";

export const PAGE_SIZE = 50;

export interface Listing {
  /** Changes whenever the filters or the page do. */
  id: string;
  filter(): Params;
  cursor: string | undefined;
}

export function Pager({ summary, next }: { summary: string; next: string | null }) {
  const [{ cursor }, setQuery] = useQuery();
  function turnTo(page: string | null) {
    setQuery({ cursor: page }, { replace: false });
    scrollTo(0, 0);
  }
  return (
    <nav class="pager row" aria-label="Pages">
      <span class="muted grow">{summary}</span>
      {cursor && <Button onClick={() => turnTo(null)}>Newest</Button>}
      {next && <Button onClick={() => turnTo(next)}>Older</Button>}
    </nav>
  );
}

interface PagedProps<Row> extends Listing {
  route: string;
  noun: string;
  columns: Column<Row>[];
  rowKey(row: Row): string;
}

function Paged<Row>({ id, filter, cursor, route, noun, columns, rowKey }: PagedProps<Row>) {
  const page = useLoad(id, (signal) =>
    api<Page<Row>>(route, { query: { ...filter(), cursor, limit: PAGE_SIZE }, signal }),
  );
  return (
    <Await loaded={page}>
      {({ items, next_cursor }) => (
        <>
          {items.length > 0 ? (
            <Table label={`${noun}s`} columns={columns} rows={items} rowKey={rowKey} />
          ) : (
            <Empty title={`No ${noun}s match`}>Widen the time window, or clear a filter.</Empty>
          )}
          <Pager summary={`${plural(items.length, noun)} on this page, newest first`} next={next_cursor} />
        </>
      )}
    </Await>
  );
}

export const shortId = (id: string) => <span class="mono muted">{id.slice(0, 8)}</span>;

const TRACE_COLUMNS: Column<TraceSummary>[] = [
  {
    header: "Status",
    cell: ({ pending, status }) =>
      status || pending ? <StatusBadge status={status ?? "pending"} /> : <span class="muted">no scores</span>,
  },
  {
    header: "Trace",
    class: "fill",
    cell: (trace) => (
      <div class="truncate">
        <a class="row-link" href={href(path`/traces/${trace.trace_id}`)}>
          {trace.name || trace.trace_id}
        </a>
        <span class="muted beside">{trace.input}</span>
      </div>
    ),
  },
  { header: "Service", cell: (trace) => <div class="truncate capped">{trace.service}</div> },
  {
    header: "Conversation",
    class: "wide-only",
    cell: ({ conversation_id: id }) =>
      id && (
        <div class="truncate capped">
          <a href={href(path`/conversations/${id}`)}>{id}</a>
        </div>
      ),
  },
  { header: "Spans", class: "num", cell: (trace) => formatCount(trace.span_count) },
  { header: "Duration", class: "num", cell: (trace) => formatDuration(trace.duration) },
  { header: "Arrived", class: "num muted", cell: (trace) => <Time time={trace.received_at} /> },
];

export const TraceList = (listing: Listing) => (
  <Paged {...listing} route="/traces" noun="trace" columns={TRACE_COLUMNS} rowKey={(trace) => trace.trace_id} />
);

const SCORE_COLUMNS: Column<Score>[] = [
  { header: "Status", cell: (score) => <StatusBadge status={score.status} /> },
  {
    header: "Reason",
    class: "fill",
    cell: (score) => (
      <div class="row">
        {score.source === "human" && <span class="tag">person</span>}
        <a class="row-link plain truncate" href={scoreHref(score)} title={score.reason}>
          {score.reason || "No reason given"}
        </a>
      </div>
    ),
  },
  { header: "Value", class: "num", cell: (score) => score.label ?? formatValue(score.value) },
  { header: "Trace", cell: (score) => shortId(score.trace_id) },
  { header: "Scored", class: "num muted", cell: (score) => <Time time={score.created_at} /> },
];

export const ScoreList = ({ rule, filter, ...listing }: Listing & { rule: string }) => (
  <Paged
    {...listing}
    filter={() => ({ ...filter(), rule })}
    route="/scores"
    noun="score"
    columns={SCORE_COLUMNS}
    rowKey={(score) => score.id}
  />
);

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Page } from "../../store/db/paging.js";
import type { SpanView } from "../../trace/view.js";
import { ApiError, api, useLoad } from "../api.js";
import { formatDuration, plural } from "../format.js";
import { useShortcuts } from "../hooks.js";
import { href, navigate, path } from "../router.js";
import { Button } from "../ui/controls.js";
import { Icon } from "../ui/icon.js";
import { Time } from "../ui/layout.js";
import { Await, Empty, Notice } from "../ui/states.js";
import { type Column, Table } from "../ui/table.js";
import { type Listing, PAGE_SIZE, Pager, shortId } from "./lists.js";

/** The service ends a page after two seconds. After this many with no match, the user decides whether to go on. */
const EMPTY_PAGES = 5;

type Match = SpanView & { trace_id: string };
type Found = Page<Match> & { traces_searched: number };

export function SearchBox({ query, onSearch }: { query: string; onSearch(query: string): void }) {
  const [text, setText] = useState(query);
  const box = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => setText(query), [query]);
  useShortcuts({ "/": () => box.current?.focus() });

  function submit(event: Event) {
    event.preventDefault();
    const typed = box.current?.value ?? "";
    if (/^[0-9a-f]{32}$/i.test(typed.trim())) navigate(href(path`/traces/${typed.trim().toLowerCase()}`));
    else onSearch(typed.trim() && typed);
  }
  return (
    <form class="search" onSubmit={submit}>
      <Icon name="search" />
      <textarea
        ref={box}
        class="mono grow"
        aria-label="Span query or trace id"
        placeholder="A span query such as {tool: issue_refund, failed: true}, or a trace id"
        title="YAML or JSON. Shift+Enter starts a new line."
        spellcheck={false}
        rows={Math.min(text.split("\n").length, 12)}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => event.key === "Enter" && !event.shiftKey && !event.isComposing && submit(event)}
      />
      {query && <Button variant="ghost" icon="close" aria-label="Clear the search" onClick={() => onSearch("")} />}
      <Button type="submit">Search</Button>
    </form>
  );
}

async function search({ filter, cursor }: Listing, query: string, signal: AbortSignal): Promise<Found> {
  // The service reads the query's text, so it means here just what it would in a rule.
  const body = [
    "query:",
    ...query.split(/\r\n?|\n/).map((line) => `  ${line}`),
    ...Object.entries(filter()).flatMap(([key, value]) => (value ? `${key}: ${JSON.stringify(value)}` : [])),
  ].join("\n");
  let searched = 0;
  for (let pages = 1, from = cursor; ; pages++) {
    const found = await api<Found>("/spans/search", { body, query: { cursor: from, limit: PAGE_SIZE }, signal });
    searched += found.traces_searched;
    if (found.items.length > 0 || !found.next_cursor || pages === EMPTY_PAGES)
      return { ...found, traces_searched: searched };
    from = found.next_cursor;
  }
}

const COLUMNS: Column<Match>[] = [
  { header: "Kind", cell: (span) => <span class="tag">{span.kind}</span> },
  {
    header: "Span",
    class: "fill",
    cell: (span) => (
      <div class="row">
        <a class="row-link truncate" href={href(path`/traces/${span.trace_id}`, { span: span.span_id })}>
          {span.name || span.span_id}
        </a>
        {span.failed && (
          <span class="badge tone-fail">
            <Icon name="fail" />
            {span.outcome}
          </span>
        )}
        <span class="muted mono grow truncate">
          {span.status_message ?? JSON.stringify(span.arguments)?.slice(0, 200)}
        </span>
      </div>
    ),
  },
  { header: "Service", cell: (span) => <div class="truncate capped">{span.service}</div> },
  { header: "Trace", cell: (span) => shortId(span.trace_id) },
  { header: "Duration", class: "num", cell: (span) => formatDuration(span.duration) },
  { header: "Started", class: "num muted", cell: (span) => <Time time={span.start_time} /> },
];

export function SpanList({ query, ...listing }: Listing & { query: string }) {
  const found = useLoad(listing.id, (signal) => search(listing, query, signal));
  if (found.error instanceof ApiError && found.error.errors.length > 0) {
    return (
      <Notice tone="error">
        {found.error.errors.map((problem) => `${problem.path && `${problem.path}: `}${problem.message}`).join("\n")}
      </Notice>
    );
  }
  return (
    <Await loaded={found}>
      {({ items, next_cursor, traces_searched }) => (
        <>
          {items.length > 0 ? (
            <Table label="spans" columns={COLUMNS} rows={items} rowKey={(span) => span.trace_id + span.span_id} />
          ) : (
            <Empty title={next_cursor ? "No spans match so far" : "No spans match"}>
              {next_cursor && "Older traces have not been searched yet."}
            </Empty>
          )}
          <Pager
            summary={`${plural(items.length, "span")} in ${plural(traces_searched, "trace")} searched`}
            next={next_cursor}
          />
        </>
      )}
    </Await>
  );
}

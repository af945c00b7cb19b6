import { useState } from "preact/hooks";
import type { Heading } from "../../experiments/report/heading.js";
import type { Page } from "../../store/db/paging.js";
import type { Stored } from "../../store/experiments.js";
import { useApi } from "../api.js";
import { formatCount, formatDuration, formatPercent } from "../format.js";
import { href, navigate, path, useQuery } from "../router.js";
import { Button } from "../ui/controls.js";
import { Card, PageHeader, Time } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import { type Column, Table } from "../ui/table.js";

type Row = Stored<Heading>;

export const comparisonHref = (before: string, after: string) => href(path`/experiments/${before}/compare/${after}`);

/** An experiment is named after its task unless it was given a name. */
export const originOf = ({ name, task, dataset }: Omit<Heading, "summary" | "created_at">) =>
  [task !== name && task, dataset && `Dataset ${dataset}`].filter(Boolean).join(" · ");

const timeOf = (row: Row) => row.created_at ?? row.received_at;

export function ExperimentsPage() {
  const [{ cursor }, setQuery] = useQuery();
  const page = useApi<Page<Row>>("/experiments", { query: { cursor }, everySeconds: 10 });
  const [picked, setPicked] = useState<Row[]>([]);
  const isPicked = (row: Row) => picked.some(({ id }) => id === row.id);
  const toggle = (row: Row) =>
    setPicked(isPicked(row) ? picked.filter(({ id }) => id !== row.id) : [...picked.slice(-1), row]);
  const [before, after] = picked.toSorted((a, b) => Date.parse(timeOf(a)) - Date.parse(timeOf(b)));

  const columns: Column<Row>[] = [
    {
      header: "Pick",
      cell: (row) => (
        <input
          type="checkbox"
          class="experiment-pick"
          aria-label={`Pick ${row.name ?? row.id}`}
          checked={isPicked(row)}
          onChange={() => toggle(row)}
        />
      ),
    },
    {
      header: "Experiment",
      class: "fill",
      cell: ({ id, name, dataset, task }) => (
        <>
          <div class="truncate">
            <a class="row-link" href={href(path`/experiments/${id}`)}>
              {name || id}
            </a>
          </div>
          <div class="muted small truncate">{originOf({ name, task, dataset })}</div>
        </>
      ),
    },
    { header: "Cases", class: "num", cell: ({ summary }) => formatCount(summary.cases) },
    { header: "Pass rate", class: "num", cell: ({ summary }) => formatPercent(summary.pass_rate) },
    { header: "Failures", class: "num", cell: ({ summary }) => formatCount(summary.counts.fail) },
    { header: "Errors", class: "num", cell: ({ summary }) => formatCount(summary.counts.error) },
    { header: "Mean latency", class: "num wide-only", cell: ({ summary }) => formatDuration(summary.latency?.mean) },
    { header: "Run", class: "num", cell: (row) => <Time time={timeOf(row)} /> },
  ];
  const compare = (
    <Button
      variant="primary"
      disabled={!after}
      onClick={() => before && after && navigate(comparisonHref(before.id, after.id))}
    >
      Compare
    </Button>
  );

  return (
    <div class="page">
      <PageHeader title="Experiments">Runs on datasets. Their scores never enter production's pass rates.</PageHeader>
      <Await loaded={page}>
        {({ items, next_cursor }) => (
          <Card title="Reports" meta="Pick two. The earlier one is the baseline." actions={compare}>
            {items.length > 0 ? (
              <Table label="Experiments" columns={columns} rows={items} rowKey={({ id }) => id} />
            ) : (
              <Empty title="There is no experiment yet">
                Write a report with <code>spanjudge run</code>, then <code>spanjudge send report.json</code>.
              </Empty>
            )}
            {(cursor || next_cursor) && (
              <div class="card-body row end">
                {cursor && <Button onClick={() => setQuery({ cursor: null })}>Newest</Button>}
                {next_cursor && <Button onClick={() => setQuery({ cursor: next_cursor })}>Older</Button>}
              </div>
            )}
          </Card>
        )}
      </Await>
    </div>
  );
}

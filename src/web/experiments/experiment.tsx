import { useState } from "preact/hooks";
import type { Heading } from "../../experiments/report/heading.js";
import type { ExperimentReport, ReportedRun } from "../../experiments/report/report.js";
import type { RuleFigures } from "../../experiments/report/summary.js";
import type { Stored } from "../../store/experiments.js";
import { api, useAction, useApi } from "../api.js";
import { Figure } from "../charts/rate.js";
import { formatCount, formatDuration, formatPercent, formatValue, plural } from "../format.js";
import { navigate, path } from "../router.js";
import { Boxed, oneLine, Some } from "../trace/values.js";
import { Button, Dialog, Segmented } from "../ui/controls.js";
import { Card, PageHeader, Time } from "../ui/layout.js";
import { Await, Empty, ErrorState, Notice } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { type Column, Table } from "../ui/table.js";
import { originOf } from "./list.js";

type RuleRow = [name: string, figures: RuleFigures];

const NEEDING_ATTENTION = ["fail", "error", "inconclusive"] as const;
const WORST_FIRST = [...NEEDING_ATTENTION, "pass", "scored", "skip"] as const;

const RULE_COLUMNS: Column<RuleRow>[] = [
  { header: "Rule", class: "fill", cell: ([name]) => <div class="truncate">{name}</div> },
  { header: "Pass rate", class: "num", cell: ([, { pass_rate }]) => formatPercent(pass_rate) },
  { header: "Mean", class: "num", cell: ([, { mean }]) => formatValue(mean) },
  ...WORST_FIRST.map((status) => ({
    header: status.charAt(0).toUpperCase() + status.slice(1),
    class: "num",
    cell: ([, { counts }]: RuleRow) => <span class={counts[status] ? "" : "muted"}>{formatCount(counts[status])}</span>,
  })),
];

const statusOf = ({ error, scores }: ReportedRun) =>
  error === null ? WORST_FIRST.find((one) => scores.some(({ status }) => status === one)) : "error";

function CaseRun({ run }: { run: ReportedRun }) {
  const status = statusOf(run);
  return (
    <details class="experiment-case">
      <summary class="row">
        <strong class="truncate">{run.name}</strong>
        <span class="muted grow truncate">{oneLine(run.error ?? run.output)}</span>
        <span class="muted small nowrap">{formatDuration(run.duration)}</span>
        {status ? <StatusBadge status={status} /> : <span class="tag">no score</span>}
      </summary>
      <div class="stack">
        {run.error !== null && <Notice tone="error">{run.error}</Notice>}
        <div class="experiment-sides">
          <Boxed title="Inputs" value={run.inputs ?? undefined} />
          <Boxed title="Output" value={run.output ?? undefined} />
          {run.expected_output !== null && <Boxed title="Expected output" value={run.expected_output} />}
        </div>
        <Some of={run.scores}>
          {(score, index) => (
            <div key={index} class="row wrap">
              <StatusBadge status={score.status} />
              <strong>{score.rule}</strong>
              {score.status === "scored" && (score.label ?? formatValue(score.value))}
              <span class="muted">{score.reason}</span>
            </div>
          )}
        </Some>
      </div>
    </details>
  );
}

function Cases({ runs }: { runs: ReportedRun[] }) {
  const [filter, setFilter] = useState("all");
  const flagged = runs.filter((run) => NEEDING_ATTENTION.some((status) => status === statusOf(run)));
  const shown = filter === "all" ? runs : flagged;
  const options = [
    ["all", "All"],
    ["flagged", `Needing attention (${formatCount(flagged.length)})`],
  ] as const;
  return (
    <Card title="Cases" actions={<Segmented label="Show" value={filter} options={options} onChange={setFilter} />}>
      <Some key={filter} of={shown}>
        {(run, index) => <CaseRun key={index} run={run} />}
      </Some>
      {shown.length === 0 && <Empty title="No case failed, erred or was inconclusive" />}
    </Card>
  );
}

function Delete({ id }: { id: string }) {
  const [asked, setAsked] = useState(false);
  const deleting = useAction();
  const remove = () => api(path`/experiments/${id}`, { method: "DELETE" }).then(() => navigate("#/experiments"));
  return (
    <>
      <Button onClick={() => setAsked(true)}>Delete</Button>
      {asked && (
        <Dialog title="Delete this experiment?" onSubmit={() => deleting.run(remove)} onClose={() => setAsked(false)}>
          <p>Its report can be sent again.</p>
          <ErrorState error={deleting.error} />
          <div class="row end">
            <Button onClick={() => setAsked(false)}>Cancel</Button>
            <Button type="submit" variant="danger">
              Delete the experiment
            </Button>
          </div>
        </Dialog>
      )}
    </>
  );
}

export function ExperimentPage({ id }: { id: string }) {
  const experiment = useApi<Stored<Heading> & ExperimentReport>(path`/experiments/${id}`);
  return (
    <div class="page">
      <Await loaded={experiment}>
        {({ name, task, dataset, created_at, received_at, summary, cases }) => (
          <>
            <PageHeader
              title={name || id}
              meta={
                <span class="muted">
                  <Time time={created_at ?? received_at} />
                </span>
              }
              actions={<Delete id={id} />}
            >
              {originOf({ name, task, dataset })}
            </PageHeader>
            <dl class="card figures">
              <Figure label="Cases" note={plural(summary.runs, "run")}>
                {formatCount(summary.cases)}
              </Figure>
              <Figure label="Pass rate" note="of all rules' verdicts">
                {formatPercent(summary.pass_rate)}
              </Figure>
              <Figure label="Task errors">{formatCount(summary.errors)}</Figure>
              <Figure label="Mean latency">{formatDuration(summary.latency?.mean)}</Figure>
              <Figure label="Tokens">{summary.tokens ? formatCount(summary.tokens.total_tokens) : "–"}</Figure>
            </dl>
            <Card title="Rules">
              <Table
                label="Rules"
                columns={RULE_COLUMNS}
                rows={Object.entries(summary.rules)}
                rowKey={([key]) => key}
              />
            </Card>
            <Cases runs={cases} />
          </>
        )}
      </Await>
    </div>
  );
}

import type { StatsFigures } from "../../analytics/rule-stats.js";
import type { RuleView } from "../api-types.js";
import { floorOf, Histogram, Sparkline } from "../charts/charts.js";
import { Change, formatInterval } from "../charts/rate.js";
import { type Point, STATUSES, totalOf, type Windowed } from "../charts/stats.js";
import { formatCount, formatPercent, formatValue } from "../format.js";
import { href, path } from "../router.js";
import { EnforcedTag } from "../rule/guard.js";
import { Icon } from "../ui/icon.js";
import { type Column, Table } from "../ui/table.js";
import type { ViewScope } from "../view-filters.js";

export type RuleRow = Windowed & { rule: RuleView; firing: boolean };

/** A rule, or its scores on one service. */
type Line = RuleRow & { figures: StatsFigures & { series: Point[] }; service?: string };

function Name({ line: { rule, service, firing }, scope }: { line: Line; scope: ViewScope }) {
  const to = href(path`/rules/${rule.name}`, { ...scope.params, service: service ?? scope.service });
  if (service !== undefined) {
    return (
      <div class="truncate service-line">
        <a class="row-link" href={to} aria-label={`${rule.name} on ${service}`}>
          {service || "No service name"}
        </a>
      </div>
    );
  }
  const trouble = (rule.error && "broken") || (rule.paused && "paused");
  return (
    <>
      <div class="row">
        <a class="row-link truncate rule-name" href={to}>
          {rule.name}
        </a>
        {firing && (
          <span class="badge tone-fail">
            <Icon name="bell" />
            firing
          </span>
        )}
        {trouble && (
          <span class="badge tone-error">
            <Icon name="error" />
            {trouble}
          </span>
        )}
        <EnforcedTag rule={rule} />
        {rule.enabled === false && <span class="tag">disabled</span>}
      </div>
      <div class="muted small truncate">{rule.description}</div>
    </>
  );
}

function Rate({ figures, service }: Line) {
  if (figures.pass_rate === null) {
    const nothing = totalOf(figures) > 0 ? "no verdicts" : "no scores";
    return <span class="muted">{figures.mean === null ? nothing : `mean ${formatValue(figures.mean)}`}</span>;
  }
  if (service !== undefined)
    return <span title={`95% interval ${formatInterval(figures.interval)}`}>{formatPercent(figures.pass_rate)}</span>;
  return (
    <>
      <div class="rate">{formatPercent(figures.pass_rate)}</div>
      <div class="muted small">{formatInterval(figures.interval)}</div>
    </>
  );
}

const Counts = ({ figures: { counts } }: Line) => (
  <div class="other-counts small">
    {STATUSES.filter((status) => status !== "pass" && status !== "fail" && counts[status] > 0).map((status) => (
      <span key={status} class={`tone-${status}`}>
        <Icon name={status} />
        {formatCount(counts[status])} {status}
      </span>
    ))}
  </div>
);

export function RulesTable({ rows, scope, byService }: { rows: RuleRow[]; scope: ViewScope; byService: boolean }) {
  const lines = rows.flatMap((row): Line[] => [
    { ...row, figures: row.stats },
    ...((byService && row.stats.groups) || [])
      .toSorted((a, b) => (a.pass_rate ?? 2) - (b.pass_rate ?? 2))
      .map((group) => ({ ...row, figures: group, service: String(group.key) })),
  ]);
  const floor = floorOf(lines.map((line) => line.figures.series));
  const anyScores = rows.some(({ stats }) => totalOf(stats) > 0);
  const columns: (Column<Line> | false)[] = [
    { header: "Rule", class: "fill", cell: (line) => <Name line={line} scope={scope} /> },
    { header: "Pass rate", class: "num", cell: (line) => <Rate {...line} /> },
    rows.some(({ stats, before }) => stats.interval && before?.interval) && {
      header: "Change",
      class: "num wide-only",
      cell: ({ service, stats, before }) => service === undefined && <Change now={stats} before={before} />,
    },
    anyScores && {
      header: `Trend, ${floor * 100}–100%`,
      cell: ({ figures, axis }) => <Sparkline series={figures.series} axis={axis} floor={floor} />,
    },
    anyScores && {
      header: "Values",
      class: "wide-only",
      cell: ({ service, stats }) => service === undefined && <Histogram bins={stats.histogram} />,
    },
    anyScores && { header: "Pass", class: "num", cell: ({ figures }) => formatCount(figures.counts.pass) },
    anyScores && {
      header: "Fail",
      class: "num",
      cell: ({ figures: { counts } }) => (
        <span class={counts.fail ? "failures" : "muted"}>{formatCount(counts.fail)}</span>
      ),
    },
    rows.some(({ stats }) => totalOf(stats) > stats.counts.pass + stats.counts.fail) && {
      header: "Other",
      cell: (line) => <Counts {...line} />,
    },
  ];
  return (
    <Table
      label="Rules"
      columns={columns.filter((column) => column !== false)}
      rows={lines}
      rowKey={(line) => `${line.rule.name}\n${line.service}`}
    />
  );
}

import type { CaseChange, Comparison, RuleChange } from "../../experiments/compare/compare.js";
import type { GateDecision } from "../../experiments/compare/gate.js";
import type { CaseRuleResult } from "../../experiments/report/cases.js";
import { useApi } from "../api.js";
import { Figure } from "../charts/rate.js";
import { formatCount, formatDuration, formatPercent, formatValue, plural } from "../format.js";
import { href, path } from "../router.js";
import { oneLine, Some, ValueView } from "../trace/values.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, Notice } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { type Column, Table } from "../ui/table.js";
import { comparisonHref } from "./list.js";

const SECTIONS = [
  { key: "regressed", title: "Regressed" },
  { key: "lost", title: "No longer judged" },
  { key: "improved", title: "Improved" },
  { key: "gained", title: "Newly judged" },
] as const;

const SIGNED = new Intl.NumberFormat("en", { signDisplay: "exceptZero", maximumSignificantDigits: 3 });

const figureText = ({ measure }: RuleChange, figure: number | null) =>
  measure === "mean" ? formatValue(figure) : formatPercent(figure);

const changeText = ({ measure }: RuleChange, ...changes: number[]) =>
  measure === "mean"
    ? changes.map((change) => SIGNED.format(change)).join(" to ")
    : `${changes.map((change) => SIGNED.format(change * 100)).join(" to ")} pts`;

const intervalText = (row: RuleChange) => row.interval && changeText(row, row.interval.low, row.interval.high);

const toneOf = ({ change }: RuleChange) => (change ? (change < 0 ? "fail" : "pass") : "skip");

/** `reach` is the change at each end of the axis. It is the same for every rule. */
function IntervalBar({ row, reach }: { row: RuleChange; reach: number }) {
  if (!row.interval || row.change === null) return <span class="muted">No case has a figure in both</span>;
  const at = (change: number) => `${50 + (48 * change) / reach}%`;
  const { low, high } = row.interval;
  const label = `From ${intervalText(row)}, which ${high < 0 || low > 0 ? "excludes" : "includes"} no change`;
  return (
    <svg class={`interval-bar tone-${toneOf(row)}`} role="img" aria-label={label}>
      <title>{label}</title>
      <line class="zero" x1="50%" x2="50%" y1="0" y2="100%" />
      <line class="range" x1={at(low)} x2={at(high)} y1="50%" y2="50%" />
      <circle cx={at(row.change)} cy="50%" r="4" />
    </svg>
  );
}

function Rules({ rules }: { rules: RuleChange[] }) {
  const reach = rules.reduce((most, { interval }) => Math.max(most, -(interval?.low ?? 0), interval?.high ?? 0), 0.01);
  const columns: Column<RuleChange>[] = [
    {
      header: "Rule",
      cell: ({ rule, measure, paired, lost }) => (
        <>
          <strong>{rule}</strong>
          <div class="muted small">
            {measure.replace("_", " ")} on {plural(paired, "case")}
            {lost > 0 && `, ${formatCount(lost)} no longer judged`}
          </div>
        </>
      ),
    },
    { header: "Before", class: "num", cell: (row) => figureText(row, row.before) },
    { header: "After", class: "num", cell: (row) => figureText(row, row.after) },
    {
      header: "Change",
      class: "num",
      cell: (row) => (
        <span class={`toned tone-${toneOf(row)}`}>{row.change !== null && changeText(row, row.change)}</span>
      ),
    },
    {
      header: "← Worse · Better →",
      class: "fill interval-cell",
      cell: (row) => <IntervalBar row={row} reach={reach} />,
    },
    { header: "95% interval", class: "num", cell: intervalText },
  ];
  return (
    <Card title="Rules" meta="A bar that reaches the middle line could be chance.">
      <Table label="Rules" columns={columns} rows={rules} rowKey={({ rule, measure }) => `${measure} ${rule}`} />
    </Card>
  );
}

const Side = ({ title, standing }: { title: string; standing: CaseRuleResult }) => (
  <section class="experiment-side stack" aria-label={title}>
    <div class="row">
      <span class="muted small">{title}</span>
      {standing.status ? <StatusBadge status={standing.status} /> : <span class="tag">no score</span>}
      {standing.status === "scored" && formatValue(standing.mean)}
      {standing.status === "fail" && standing.pass_rate ? `${formatPercent(standing.pass_rate)} pass` : null}
    </div>
    {standing.reason && <p>{standing.reason}</p>}
    {standing.output !== null && (
      <div class="box">
        <div class="muted small">Output</div>
        <ValueView value={standing.output} />
      </div>
    )}
  </section>
);

const ChangedCase = ({ change }: { change: CaseChange }) => (
  <article class="experiment-change stack" aria-label={change.case}>
    <div class="row">
      <strong class="truncate">{change.case}</strong>
      <span class="tag">{change.rule}</span>
      <span class="muted small mono grow truncate">{change.inputs !== null && oneLine(change.inputs)}</span>
    </div>
    <div class="experiment-sides">
      <Side title="Before" standing={change.before} />
      <Side title="After" standing={change.after} />
    </div>
  </article>
);

function Cost({ label, cost, text }: { label: string; cost: Comparison["tokens"]; text(value: number): string }) {
  if (cost.before === null || cost.after === null) return null;
  return (
    <Figure label={label} note={`from ${text(cost.before)}`}>
      {text(cost.after)}
    </Figure>
  );
}

function Caveats({ only_before, only_after, edited }: Comparison) {
  const lists = Object.entries({
    "Not compared: rules only before": only_before.rules,
    "Not compared: rules only after": only_after.rules,
    "Not compared: cases only before": only_before.cases,
    "Not compared: cases only after": only_after.cases,
    "Compared, though their inputs or expected output differ": edited,
  }).filter(([, names]) => names.length > 0);
  if (lists.length === 0) return null;
  return (
    <Notice tone="inconclusive">
      {lists.map(([title, names]) => (
        <div key={title}>
          <strong>{title}</strong>{" "}
          <Some of={names} step={20}>
            {(name, index) => `${index > 0 ? ", " : ""}${name}`}
          </Some>
        </div>
      ))}
    </Notice>
  );
}

export function ComparisonPage({ before, after }: { before: string; after: string }) {
  const loaded = useApi<Comparison & { verdict: GateDecision }>(path`/experiments/${before}/compare/${after}`);
  const swap = (
    <a class="button" href={comparisonHref(after, before)}>
      Swap sides
    </a>
  );
  return (
    <div class="page">
      <PageHeader title="Comparison" actions={swap}>
        {loaded.data && (
          <>
            From <a href={href(path`/experiments/${before}`)}>{loaded.data.before.name || before}</a> to{" "}
            <a href={href(path`/experiments/${after}`)}>{loaded.data.after.name || after}</a>
          </>
        )}
      </PageHeader>
      <Await loaded={loaded}>
        {({ verdict, ...comparison }) => (
          <>
            <Notice tone={verdict.status}>{verdict.reasons.join("\n") || "No rule's figure fell."}</Notice>
            {comparison.lost.length > 0 && (
              <Notice tone="inconclusive">
                No longer judged: {plural(comparison.lost.length, "score")}, listed below.
              </Notice>
            )}
            <Caveats {...comparison} />
            <dl class="card figures">
              <Figure label="Cases in common">{formatCount(comparison.cases)}</Figure>
              {SECTIONS.slice(0, 3).map(({ key, title }) => (
                <Figure key={key} label={title}>
                  {formatCount(comparison[key].length)}
                </Figure>
              ))}
              <Cost label="Mean latency" cost={comparison.duration} text={formatDuration} />
              <Cost label="Mean tokens" cost={comparison.tokens} text={(count) => formatCount(Math.round(count))} />
            </dl>
            <Rules rules={comparison.rules} />
            {SECTIONS.filter(({ key }) => comparison[key].length > 0).map(({ key, title }) => (
              <Card key={key} title={title} meta={formatCount(comparison[key].length)}>
                <Some of={comparison[key]} step={20}>
                  {(change, index) => <ChangedCase key={index} change={change} />}
                </Some>
              </Card>
            ))}
          </>
        )}
      </Await>
    </div>
  );
}

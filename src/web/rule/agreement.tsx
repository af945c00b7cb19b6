import type { Agreement } from "../../analytics/agreement.js";
import type { Score, StatusCounts } from "../../rules/score.js";
import { api, useLoad } from "../api.js";
import { Figure, formatInterval } from "../charts/rate.js";
import { formatCount, formatPercent, formatValue, plural } from "../format.js";
import { path, scoreHref } from "../router.js";
import { Card } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { type Column, Table } from "../ui/table.js";
import type { ScopedRule } from "../view-filters.js";
import { SendToReview } from "./send-to-review.js";

const verdictOf = (score: Score) => (score.status === "scored" && score.label) || <StatusBadge status={score.status} />;

const DISAGREEMENTS: Column<Agreement["disagreements"][number]>[] = [
  { header: "Rule", cell: ({ rule }) => verdictOf(rule) },
  { header: "Person", cell: ({ human }) => verdictOf(human) },
  {
    header: "Disagreement",
    class: "fill",
    cell: ({ rule, human }) => (
      <div class="truncate">
        <a class="row-link plain" href={scoreHref(rule)}>
          {human.reason || rule.reason}
        </a>
      </div>
    ),
  },
];

const Confusion = ({ labels, counts }: Agreement["confusion"]) => (
  <table class="confusion" aria-label="Confusion table">
    <thead>
      <tr>
        <td />
        {labels.map((label) => (
          <th key={label} scope="col">
            Rule: {label}
          </th>
        ))}
      </tr>
    </thead>
    <tbody>
      {labels.map((label, row) => (
        <tr key={label}>
          <th scope="row">Person: {label}</th>
          {labels.map((other, column) => (
            <td key={other} class={row === column ? "agreed" : undefined}>
              {formatCount(counts[row]?.[column] ?? 0)}
            </td>
          ))}
        </tr>
      ))}
    </tbody>
  </table>
);

const Measured = (agreement: Agreement) => (
  <>
    <dl class="figures">
      <Figure label="Accuracy" note={`on ${plural(agreement.n, "pair")}`}>
        {formatPercent(agreement.accuracy)}
      </Figure>
      <Figure label="Cohen's kappa" note="0 is chance">
        {formatValue(agreement.kappa)}
      </Figure>
      <Figure label="Sensitivity" note="of people's passes">
        {formatPercent(agreement.sensitivity)}
      </Figure>
      <Figure label="Specificity" note="of people's failures">
        {formatPercent(agreement.specificity)}
      </Figure>
      <Figure
        label="Corrected pass rate"
        note={
          agreement.corrected_interval
            ? `${formatInterval(agreement.corrected_interval)} at 95%`
            : "Needs more reviews of both kinds"
        }
      >
        {formatPercent(agreement.corrected_pass_rate)}
      </Figure>
    </dl>
    <p class="pager row muted small">
      The first four describe only what was reviewed. The corrected rate allows for how many passes and failures were
      picked.
    </p>
    <div class="agreement-detail">
      <div class="card-body table-scroll">
        <Confusion {...agreement.confusion} />
      </div>
      <div class="disagreements">
        {agreement.disagreements.length > 0 ? (
          <Table
            label="Disagreements"
            columns={DISAGREEMENTS}
            rows={agreement.disagreements}
            rowKey={({ human }) => human.id}
          />
        ) : (
          <Empty title="No disagreements" />
        )}
      </div>
    </div>
  </>
);

export function AgreementCard({ rule, scope, counts }: ScopedRule & { counts: StatusCounts }) {
  const loaded = useLoad(scope.key, (signal) =>
    api<Agreement>(path`/rules/${rule}/agreement`, { query: scope.filter(), signal }),
  );
  // The corrected pass rate needs human reviews of each kind of verdict, however rare.
  const statuses = (["pass", "fail", "scored"] as const).filter((status) => counts[status] > 0);
  const send = statuses.length > 0 && <SendToReview title="Send a sample to review" {...{ rule, scope, statuses }} />;
  return (
    <Card title="Agreement with people" actions={send}>
      <Await loaded={loaded}>
        {(agreement) =>
          agreement.n > 0 ? (
            <Measured {...agreement} />
          ) : (
            <Empty title="No reviewed verdicts in this window">
              Review a sample to learn how often the rule is right.
            </Empty>
          )
        }
      </Await>
    </Card>
  );
}

import { useLoad } from "../api.js";
import type { RuleView } from "../api-types.js";
import { Histogram, TrendChart } from "../charts/charts.js";
import { Change, Figure, formatInterval } from "../charts/rate.js";
import { loadStats, REFRESH_SECONDS, STATUSES, totalOf, type Windowed } from "../charts/stats.js";
import { formatCount, formatPercent, formatValue } from "../format.js";
import { href, path } from "../router.js";
import { Icon } from "../ui/icon.js";
import { Card } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import type { ScopedRule, ViewScope } from "../view-filters.js";
import { AgreementCard } from "./agreement.js";
import { GuardCard } from "./guard.js";
import { Reasons } from "./reasons.js";

const Summary = ({ rule, scope, stats, before, axis }: ScopedRule & Windowed) => (
  <>
    <dl class="card figures rule-figures">
      <Figure
        label="Pass rate"
        note={stats.interval ? `95% interval ${formatInterval(stats.interval)}` : "No verdicts"}
      >
        {formatPercent(stats.pass_rate)}
        <Change now={stats} before={before} />
      </Figure>
      {STATUSES.filter((status) => status !== "scored" || stats.counts.scored > 0).map((status) => (
        <Figure
          key={status}
          label={
            <span class={`row status-label tone-${status}`}>
              <Icon name={status} />
              {status}
            </span>
          }
          note={`${formatPercent(stats.counts[status] / totalOf(stats))} of all`}
        >
          <a href={href("/traces", { rule, status, ...scope.params })} aria-label={`${stats.counts[status]} ${status}`}>
            {formatCount(stats.counts[status])}
          </a>
        </Figure>
      ))}
    </dl>
    <div class="rule-charts">
      <Card
        title="Trend"
        meta={stats.interval ? "Pass rate and its 95% interval; bars count scores" : "Mean value; bars count scores"}
      >
        <TrendChart series={stats.series} axis={axis} />
      </Card>
      <Card title="Values" meta={`Mean ${formatValue(stats.mean)}`}>
        <div class="card-body stack">
          <Histogram bins={stats.histogram} large />
          <div class="chart-axis">
            <span>0</span>
            <span>0.5</span>
            <span>1</span>
          </div>
        </div>
      </Card>
    </div>
  </>
);

export function Results({ saved, scope }: { saved: RuleView; scope: ViewScope }) {
  const rule = saved.name;
  const loaded = useLoad(scope.key, (signal) => loadStats(rule, scope, signal), { everySeconds: REFRESH_SECONDS });
  const counts = loaded.data?.stats.guard;
  const guard = counts && <GuardCard rule={saved} counts={counts} service={scope.service} />;
  return (
    <Await loaded={loaded}>
      {(windowed) =>
        totalOf(windowed.stats) > 0 ? (
          <>
            <Summary rule={rule} scope={scope} {...windowed} />
            {guard}
            <Reasons rule={rule} scope={scope} counts={windowed.stats.counts} />
            <AgreementCard rule={rule} scope={scope} counts={windowed.stats.counts} />
          </>
        ) : (
          <>
            {guard}
            <div class="card">
              <Empty title="No scores in this window">
                Widen the window, or{" "}
                <a href={href(path`/rules/${rule}`, { tab: "definition" })}>backfill the stored traces</a>.
              </Empty>
            </div>
          </>
        )
      }
    </Await>
  );
}

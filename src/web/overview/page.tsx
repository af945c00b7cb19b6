import "./overview.css";
import type { AlertStatus } from "../../pipeline/alerts/state-machine.js";
import { allOf, api, useLoad } from "../api.js";
import type { RuleView, ServiceStatus } from "../api-types.js";
import { Figure } from "../charts/rate.js";
import { loadStats, REFRESH_SECONDS, totalOf } from "../charts/stats.js";
import { formatCount } from "../format.js";
import { href, useQuery } from "../router.js";
import { Icon } from "../ui/icon.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import { ScopePicker, useScope, type ViewScope } from "../view-filters.js";
import { Connect } from "./connect.js";
import { type RuleRow, RulesTable } from "./rules-table.js";
import { Attention } from "./warnings.js";

/** Lower is worse. A rule that cannot judge is worse than one that passes, and an idle one comes last. */
function rank({ rule, stats, firing }: RuleRow): number {
  const rate = stats.pass_rate ?? 1;
  if (firing || rule.error || rule.paused) return rate;
  if (stats.counts.fail > 0) return 2 + rate;
  if (stats.counts.error + stats.counts.inconclusive > 0) return 4;
  return totalOf(stats) > 0 ? 5 : 6;
}

async function loadOverview(scope: ViewScope, signal: AbortSignal) {
  const [status, rules, alerts] = await Promise.all([
    api<ServiceStatus>("/status", { signal }),
    allOf<RuleView>("/rules", signal),
    allOf<AlertStatus>("/alerts", signal),
  ]);
  const rows = await Promise.all(
    rules.map(async (rule) => ({
      rule,
      firing: alerts.some((alert) => alert.rule === rule.name && alert.state === "firing"),
      ...(await loadStats(rule.name, scope, signal, { group_by: "service" })),
    })),
  );
  return { status, rules, alerts, rows: rows.sort((a, b) => rank(a) - rank(b)) };
}

function Totals({ rows, status, scope }: { rows: RuleRow[]; status: ServiceStatus; scope: ViewScope }) {
  const sum = (count: (row: RuleRow) => number) => formatCount(rows.reduce((total, row) => total + count(row), 0));
  return (
    <dl class="card figures">
      <Figure label="Rules with failures">
        {sum((row) => Number(row.stats.counts.fail > 0))}
        <span class="muted small">of {rows.length}</span>
      </Figure>
      <Figure label="Failed scores">
        <a href={href("/traces", { status: "fail", ...scope.params })}>{sum((row) => row.stats.counts.fail)}</a>
        <span class="muted small">of {sum((row) => totalOf(row.stats))}</span>
      </Figure>
      <Figure label="Inconclusive or error">
        {sum(({ stats }) => stats.counts.inconclusive + stats.counts.error)}
      </Figure>
      <Figure label="All stored traces">
        <a href="#/traces">{formatCount(status.traces)}</a>
        {status.pending > 0 && <span class="muted small">{formatCount(status.pending)} await scoring</span>}
      </Figure>
    </dl>
  );
}

export function OverviewPage() {
  const scope = useScope();
  const [query, setQuery] = useQuery();
  const overview = useLoad(scope.key, (signal) => loadOverview(scope, signal), {
    // Refresh more often while the user waits for the first trace.
    everySeconds: (data) => (data?.status.traces === 0 ? 2 : REFRESH_SECONDS),
  });
  const byService = query.by === "service";

  const actions = (
    <>
      <label class="row muted split-toggle">
        <input type="checkbox" checked={byService} onChange={() => setQuery({ by: byService ? null : "service" })} />
        Split by service
      </label>
      <a class="button" href="#/new-rule">
        <Icon name="plus" />
        New rule
      </a>
    </>
  );
  return (
    <div class="page">
      <PageHeader title="Overview" actions={<ScopePicker scope={scope} />} />
      <Await loaded={overview}>
        {({ status, rules, alerts, rows }) => (
          <>
            <Attention status={status} rules={rules} alerts={alerts} scope={scope} />
            {status.traces === 0 ? <Connect /> : <Totals rows={rows} status={status} scope={scope} />}
            <Card title="Rules" meta={rows.length > 1 && status.traces > 0 && "Worst first"} actions={actions}>
              {rows.length > 0 ? (
                <RulesTable rows={rows} scope={scope} byService={byService} />
              ) : (
                <Empty title="No rules yet">
                  A rule says what a good trace looks like. <a href="#/new-rule">Write the first one</a>.
                </Empty>
              )}
            </Card>
          </>
        )}
      </Await>
    </div>
  );
}

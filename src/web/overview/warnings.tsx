import type { AlertStatus } from "../../pipeline/alerts/state-machine.js";
import type { RuleView, ServiceStatus } from "../api-types.js";
import { formatDuration, formatPercent, plural } from "../format.js";
import { href, path } from "../router.js";
import { Time } from "../ui/layout.js";
import { Notice } from "../ui/states.js";
import type { ViewScope } from "../view-filters.js";

/** A backlog younger than this is normal, and gets no warning. */
const LAG_SECONDS = 30;

export const RuleTrouble = ({ rule, link }: { rule: RuleView; link?: string }) =>
  rule.error || rule.paused ? (
    <Notice tone="error" action={link && <a href={link}>Open the rule</a>}>
      <strong>{rule.name}</strong> {rule.error ? `no longer loads. ${rule.error}` : `is paused. ${rule.paused}`}
    </Notice>
  ) : null;

function causeOf(alert: AlertStatus): string {
  const subject = alert.service ? `${alert.rule} on ${alert.service}` : alert.rule;
  if (alert.pending_since) return `${subject} has recovered. The alert resolves if that lasts.`;
  if ("on" in alert && alert.on === "paused") return `${subject} is paused.`;
  const window = `in the last ${formatDuration(alert.window_seconds)}`;
  return "on" in alert
    ? `${subject} had ${alert.on === "error" ? "an error" : "a failure"} ${window}.`
    : `${subject} passed ${formatPercent(alert.pass_rate)} ${window}; the bound is ${formatPercent(alert.pass_rate_below)}.`;
}

interface Props {
  status: ServiceStatus;
  rules: RuleView[];
  alerts: AlertStatus[];
  scope: ViewScope;
}

/** Lists the problems that need attention. Renders nothing if there are none. */
export const Attention = ({ status, rules, alerts, scope }: Props) => (
  <div class="attention">
    {alerts
      .filter((alert) => alert.state === "firing")
      .map((alert) => (
        <Notice
          key={alert.name}
          tone="fail"
          icon="bell"
          action={
            <a href={href(path`/rules/${alert.rule}`, { window: scope.window, service: alert.service })}>
              See the failures
            </a>
          }
        >
          <strong>The alert “{alert.name}” is firing.</strong> {causeOf(alert)}{" "}
          {alert.since && (
            <span class="muted">
              Began <Time time={alert.since} />.
            </span>
          )}
        </Notice>
      ))}
    {alerts
      .filter((alert) => alert.undelivered > 0)
      .map((alert) => (
        <Notice key={`undelivered ${alert.name}`} tone="inconclusive" icon="pending">
          <strong>{alert.name}</strong> has {plural(alert.undelivered, "notice")} that its webhook has not yet accepted.
        </Notice>
      ))}
    {rules.map((rule) => (
      <RuleTrouble key={rule.name} rule={rule} link={href(path`/rules/${rule.name}`, { tab: "definition" })} />
    ))}
    {status.queue_age_seconds > LAG_SECONDS && (
      <Notice tone="inconclusive" icon="pending">
        <strong>Scoring is {formatDuration(status.queue_age_seconds)} behind.</strong> The figures lack{" "}
        {plural(status.pending, "trace")}.
      </Notice>
    )}
  </div>
);

import type { ComponentChildren } from "preact";
import type { StatsFigures } from "../../analytics/rule-stats.js";
import type { Interval } from "../../util/statistics.js";
import { formatPercent } from "../format.js";

export const formatInterval = (interval: Interval | null | undefined): string =>
  interval ? `${formatPercent(interval.low).replace("%", "")}–${formatPercent(interval.high)}` : "";

/**
 * The change in the pass rate. It is coloured only where the two intervals do not overlap, so that noise is not
 * highlighted.
 */
export function Change({ now, before }: { now: StatsFigures; before: StatsFigures | undefined }) {
  if (!now.interval || !before?.interval) return null;
  const points = ((now.pass_rate ?? 0) - (before.pass_rate ?? 0)) * 100;
  if (Math.abs(points) < 0.05) return null;
  const clear = now.interval.high < before.interval.low || now.interval.low > before.interval.high;
  const title = `From ${formatPercent(before.pass_rate)} in the window before: ${clear ? "beyond" : "within"} the margin of error`;
  return (
    <span class={clear ? `badge change tone-${points < 0 ? "fail" : "pass"}` : "change muted small"} title={title}>
      {points < 0 ? "↓" : "↑"} {Math.abs(points).toFixed(1)} pts
    </span>
  );
}

/** One of the large numbers in a `<dl class="figures">`. */
export const Figure = ({
  label,
  note,
  children,
}: {
  label: ComponentChildren;
  note?: string;
  children: ComponentChildren;
}) => (
  <div>
    <dt>{label}</dt>
    <dd class="figure-value">{children}</dd>
    {note && <dd class="muted small">{note}</dd>}
  </div>
);

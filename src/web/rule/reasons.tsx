import { useState } from "preact/hooks";
import type { Reasons as CommonReasons } from "../../analytics/common-reasons.js";
import type { StatusCounts } from "../../rules/score.js";
import { api, useLoad } from "../api.js";
import { REFRESH_SECONDS } from "../charts/stats.js";
import { formatCount, formatPercent } from "../format.js";
import { href, path, scoreHref } from "../router.js";
import { shortId } from "../traces/lists.js";
import { Segmented } from "../ui/controls.js";
import { Card, Time } from "../ui/layout.js";
import { Await, Empty } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import type { ScopedRule } from "../view-filters.js";
import { SendToReview } from "./send-to-review.js";

const EXPLAINED = ["fail", "error", "inconclusive"] as const;
/** A judge words each reason differently, so there may be a group for every score. */
const SHOWN = 10;

const Reason = ({
  group: { reason, count, examples },
  total,
}: {
  group: CommonReasons["items"][number];
  total: number;
}) => (
  <li class="reason">
    <div class="reason-count">
      <strong>{formatCount(count)}</strong> <span class="muted small">{formatPercent(count / total)}</span>
      <progress max={total} value={count} aria-label="Share of the scores" />
    </div>
    <div class="grow">
      <p class="reason-text">{reason || "No reason given"}</p>
      {examples.map((score) => (
        <a key={score.id} class="example row" href={scoreHref(score)} title={score.reason}>
          {shortId(score.trace_id)}
          <span class="grow truncate">{score.reason}</span>
          <Time time={score.created_at} />
        </a>
      ))}
    </div>
  </li>
);

export function Reasons({ rule, scope, counts }: ScopedRule & { counts: StatusCounts }) {
  const present = EXPLAINED.filter((one) => counts[one] > 0);
  const [chosen, choose] = useState<string>();
  const status = present.find((one) => one === chosen) ?? present[0] ?? "fail";
  const grouped = useLoad(
    `${scope.key} ${status}`,
    (signal) =>
      api<CommonReasons>(path`/rules/${rule}/reasons`, { query: { ...scope.filter(), status, limit: SHOWN }, signal }),
    { everySeconds: REFRESH_SECONDS },
  );
  const sampled = grouped.data?.sampled ?? 0;

  const actions = present.length > 0 && (
    <>
      {present.length > 1 && (
        <Segmented label="Status" value={status} options={present.map((one) => [one, one])} onChange={choose} />
      )}
      <a class="button" href={href("/traces", { rule, status, ...scope.params })}>
        See all {formatCount(counts[status])}
      </a>
      {counts.fail > 0 && (
        <SendToReview rule={rule} scope={scope} title="Send failures to review" statuses={["fail"]} />
      )}
    </>
  );
  return (
    <Card
      title="Commonest reasons"
      meta={
        present.length > 0 && (
          <>
            <StatusBadge status={status} />{" "}
            {sampled < counts[status] && sampled > 0 && `among the latest ${formatCount(sampled)}`}
          </>
        )
      }
      actions={actions}
    >
      <Await loaded={grouped}>
        {({ items, sampled: total }) =>
          items.length > 0 ? (
            <ol class="reasons">
              {items.map((group) => (
                <Reason key={group.reason} group={group} total={total} />
              ))}
            </ol>
          ) : (
            <Empty title="No failures in this window" />
          )
        }
      </Await>
    </Card>
  );
}

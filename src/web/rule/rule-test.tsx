import type { Status } from "../../evaluators/outcome.js";
import type { Score, StatusCounts, Unscored } from "../../rules/score.js";
import { formatCount, formatPercent, plural } from "../format.js";
import { href, path } from "../router.js";
import { shortId } from "../traces/lists.js";
import { Icon } from "../ui/icon.js";
import { Card } from "../ui/layout.js";
import { Empty } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";

export interface Trial {
  items: Score[];
  unscored: (Unscored & { trace_id: string })[];
  summary: { traces: number; counts: StatusCounts; pass_rate: number | null };
}

const WORST_FIRST: Status[] = ["fail", "error", "inconclusive", "scored", "pass", "skip"];
/** Under `each`, a few traces can give thousands of scores. */
const SHOWN = 200;

function Outcomes({ items, unscored, summary: { traces, counts, pass_rate } }: Trial) {
  const rows: (Partial<Score> & Trial["unscored"][number])[] = [
    ...WORST_FIRST.flatMap((status) => items.filter((score) => score.status === status)),
    ...unscored,
  ];
  return (
    <>
      <div class="row wrap trial-summary" role="status">
        <span class="grow nowrap">
          <strong>{pass_rate === null ? "No verdicts" : `${formatPercent(pass_rate)} pass`}</strong> on{" "}
          {plural(traces, "trace")}
        </span>
        {WORST_FIRST.filter((status) => counts[status] > 0).map((status) => (
          <span key={status} class={`badge tone-${status}`}>
            <Icon name={status} />
            {formatCount(counts[status])} {status}
          </span>
        ))}
        {unscored.length > 0 && <span class="tag">{formatCount(unscored.length)} no score</span>}
      </div>
      <div class="trial-rows">
        {rows.slice(0, SHOWN).map(({ id, status, reason, trace_id, span_id, span_ids }) => (
          // A test's score is not stored, so the link names its span. A new tab keeps these results in view.
          <a
            key={id ?? trace_id}
            class="trial-row"
            target="_blank"
            rel="noreferrer"
            href={href(path`/traces/${trace_id}`, { span: span_ids?.[0] ?? span_id })}
          >
            {status ? <StatusBadge status={status} /> : <span class="tag">no score</span>}
            <span class="grow">{reason}</span>
            <span class="muted nowrap">
              {shortId(trace_id)}
              {span_id && <> / {shortId(span_id)}</>}
            </span>
          </a>
        ))}
        {rows.length > SHOWN && <p class="card-body muted">And {formatCount(rows.length - SHOWN)} more.</p>}
      </div>
    </>
  );
}

export const TrialCard = ({ trial, outdated, limit }: { trial?: Trial; outdated: boolean; limit: number }) => (
  <Card title="Trial" meta={trial && (outdated ? "Of an earlier text. Try it again" : "Nothing was stored")}>
    {!trial ? (
      <Empty title="Not tried yet">
        A trial scores the latest {limit} traces and stores nothing. A judge's calls are paid for as usual.
      </Empty>
    ) : trial.summary.traces === 0 ? (
      <Empty title="The rule is valid">No traces are stored to try it on.</Empty>
    ) : (
      <Outcomes {...trial} />
    )}
  </Card>
);

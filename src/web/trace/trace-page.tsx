import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { Score } from "../../rules/score.js";
import { formatDuration, formatTime, plural } from "../format.js";
import { useShortcuts } from "../hooks.js";
import { href, path, useQuery } from "../router.js";
import { CopyButton, Segmented } from "../ui/controls.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, Notice } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { formatUsage } from "./content.js";
import { ScoreDetail } from "./score-detail.js";
import { Scores } from "./scores.js";
import { SpanDetail } from "./span-detail.js";
import { type Row, type Tree, treeOf } from "./tree.js";
import { isJudged, type ScoredTrace, useScored, verdictsOf } from "./use-scored-trace.js";
import { Facts, oneLine, Some } from "./values.js";
import { VariablesView } from "./variables.js";
import { Waterfall } from "./waterfall.js";

const conversationHref = (id: string, score?: Score) => href(path`/conversations/${id}`, { score: score?.id });

/** Browsers limit how often the address may change, and a held arrow key exceeds that limit. */
function useSpanInAddress() {
  const [query, setQuery] = useQuery();
  const [draft, setDraft] = useState<string>();
  useLayoutEffect(() => {
    if (draft === undefined) return undefined;
    const timer = setTimeout(() => {
      setQuery({ span: draft });
      setDraft(undefined);
    }, 150);
    return () => clearTimeout(timer);
  }, [draft, setQuery]);
  return [draft ?? query.span?.toLowerCase(), setDraft] as const;
}

function Header({ trace, tree, worst }: { trace: ScoredTrace; tree: Tree; worst: Score | undefined }) {
  const { conversation_id: conversation, user_id: user, usage, duration } = trace.variables;
  const root = tree.rows[0]?.span;
  const status = trace.pending ? "pending" : worst?.status;
  return (
    <PageHeader
      title={oneLine(root?.name) || "Trace"}
      meta={status && <StatusBadge status={status} />}
      actions={
        <>
          <span class="mono muted">{trace.trace_id}</span>
          <CopyButton text={trace.trace_id} label="Copy the trace id" />
        </>
      }
    >
      <Facts
        of={{
          Service: root?.service,
          Started: root && <time title={root.start_time}>{formatTime(root.start_time)}</time>,
          Duration: formatDuration(duration),
          Tokens: formatUsage(usage),
          User: user,
          Conversation: conversation && <a href={conversationHref(conversation)}>{conversation}</a>,
        }}
      />
    </PageHeader>
  );
}

function Evidence({ score, tree, onSelect }: { score: Score; tree: Tree; onSelect(row: Row): void }) {
  const rows = score.span_ids.flatMap((id) => tree.byKey.get(id) ?? []);
  const elsewhere = score.span_ids.length - rows.length;
  return (
    <div class="evidence">
      <Some of={rows} step={5}>
        {(row) => (
          <button key={row.key} type="button" class="row" onClick={() => onSelect(row)}>
            <span class="grow truncate">{oneLine(row.name)}</span>
            <span class="muted small">
              {score.status === "fail" && row.key === score.span_ids[0] ? "offender" : "evidence"}
            </span>
          </button>
        )}
      </Some>
      {elsewhere > 0 && score.conversation_id && (
        <a href={conversationHref(score.conversation_id, score)}>
          Evidence in other turns: {plural(elsewhere, "span")}
        </a>
      )}
    </div>
  );
}

function Trace({ trace, refresh }: { trace: ScoredTrace; refresh(): void }) {
  const [query, setQuery] = useQuery();
  const [spanKey, setSpanKey] = useSpanInAddress();
  const [view, setView] = useState<string>();
  const [turn, setTurn] = useState(0);
  const tree = useMemo(() => treeOf(trace), [trace]);
  const { scores } = trace;
  const verdicts = verdictsOf(scores);

  // A link to a person's score opens the rule's score of the same thing.
  const linked = scores.find(({ id }) => id === query.score);
  const asked =
    verdicts.find((score) => score === linked) ??
    verdicts.find(({ rule, span_id }) =>
      linked ? rule === linked.rule && span_id === linked.span_id : rule === query.rule,
    );
  const chosen = query.score || query.rule ? asked : verdicts[0];
  const isLost = !asked && !linked && Boolean(query.score || query.rule);
  const pointed = [spanKey, ...(chosen?.span_ids ?? []), chosen?.span_id].map((key) => tree.byKey.get(key ?? ""));
  const selected = pointed.find(Boolean) ?? tree.rows[0];

  const detailed = chosen && Object.keys(chosen.details).length > 0 ? chosen : undefined;
  const views: [string, string][] = [
    ["span", "Span"],
    ["variables", "Variables"],
  ];
  if (detailed) views.push(["score", isJudged(detailed) ? "Judge" : "Score"]);
  const byDefault = detailed && isJudged(detailed) && !spanKey ? "score" : "span";
  const shown = views.find(([name]) => name === view)?.[0] ?? byDefault;

  function choose(score: Score | undefined) {
    if (!score) return;
    setSpanKey(undefined);
    setView(undefined);
    setTurn(turn + 1);
    setQuery({ score: score.id, rule: undefined, span: undefined });
  }
  function select(row: Row) {
    setSpanKey(row.key);
    setView("span");
  }
  function goTo(row: Row) {
    select(row);
    setTurn(turn + 1);
  }
  const place = chosen ? verdicts.indexOf(chosen) : -1;
  useShortcuts({ j: () => choose(verdicts[place + 1]), k: () => choose(verdicts[place - 1]) });

  return (
    <>
      <Header trace={trace} tree={tree} worst={verdicts[0]} />
      {trace.pending && <Notice icon="pending">This trace is still being scored. The page updates by itself.</Notice>}
      {!trace.complete && (
        <Notice tone="inconclusive">
          This trace is incomplete: some of its spans are missing. A verdict that rests on a step being absent is
          inconclusive.
        </Notice>
      )}
      {isLost && (
        <Notice>
          {query.score ? "The score in this link is not on this trace." : `${query.rule} has no score on this trace.`}{" "}
          {trace.unscored.find(({ rule }) => rule === query.rule)?.reason}
        </Notice>
      )}
      <div class="with-scores">
        <aside>
          <Scores
            of={trace}
            title="Scores"
            chosen={chosen}
            onChoose={choose}
            onChange={refresh}
            spanName={(id) => tree.byKey.get(id)?.name}
          >
            {chosen && <Evidence score={chosen} tree={tree} onSelect={goTo} />}
          </Scores>
          <p class="keys wide-only">
            <kbd>j</kbd> <kbd>k</kbd> scores · <kbd>t</kbd> spans, then arrow keys
          </p>
        </aside>
        <div class="stack">
          <Waterfall tree={tree} selected={selected} onSelect={select} score={chosen} turn={turn} />
          <Card
            title="Details"
            actions={<Segmented label="Details" value={shown} options={views} onChange={setView} />}
          >
            <div class="card-body">
              {shown === "span" && selected && <SpanDetail tree={tree} row={selected} />}
              {shown === "variables" && <VariablesView variables={trace.variables} />}
              {shown === "score" && detailed && <ScoreDetail score={detailed} />}
            </div>
          </Card>
        </div>
      </div>
    </>
  );
}

export function TracePage({ id }: { id: string }) {
  const loaded = useScored<ScoredTrace>(path`/traces/${id}`);
  return (
    <div class="page trace-page">
      <Await loaded={loaded}>{(trace) => <Trace trace={trace} refresh={loaded.refresh} />}</Await>
    </div>
  );
}

import type { Rule } from "../../rules/rule.js";
import type { Score } from "../../rules/score.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import type { Variables } from "../../trace/trace.js";
import type { TraceView } from "../../trace/view.js";
import { allOf, api, useLoad } from "../api.js";
import { formatDuration, formatTime } from "../format.js";
import { href, path, scoreHref, useQuery } from "../router.js";
import { Icon } from "../ui/icon.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, ErrorState, Notice } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { formatUsage, ToolCalls } from "./content.js";
import { ScoreDetail } from "./score-detail.js";
import { Scores } from "./scores.js";
import { isJudged, type Scored, useScored, verdictsOf } from "./use-scored-trace.js";
import { Facts, Fold, oneLine, Some, ValueView } from "./values.js";

interface Conversation extends Scored {
  conversation_id: string;
  complete: boolean;
  traces: TraceSummary[];
  variables: Variables;
}

/** Only a turn's own trace shows which of the conversation's calls are that turn's. */
function Tools({ turn }: { turn: TraceSummary }) {
  const { data, error, refresh } = useLoad(`${turn.trace_id} ${turn.span_count}`, async (signal) => {
    const { variables } = await api<TraceView>(path`/traces/${turn.trace_id}`, { signal });
    return variables.tool_calls;
  });
  if (!data?.length) return <ErrorState error={error} retry={refresh} />;
  return (
    <div class="message">
      <span class="role">tools</span>
      <ToolCalls calls={data} />
    </div>
  );
}

/** A failure takes a line of its own, with its reason. */
function TurnScore({ score }: { score: Score }) {
  const badge = (
    <a class={`badge tone-${score.status}`} href={scoreHref(score)} title={oneLine(score.reason)}>
      <Icon name={score.status} />
      {score.rule}: {score.status}
      {score.source === "human" && ` by ${oneLine(score.details.reviewer ?? "a person")}`}
    </a>
  );
  if (score.status !== "fail") return badge;
  return (
    <div class="turn-failure">
      {badge}
      <span class="muted truncate">{oneLine(score.reason)}</span>
    </div>
  );
}

interface TurnProps {
  turn: TraceSummary;
  number: number;
  scores: Score[];
  /** The conversation's score that points at this turn. */
  pointing: Score | undefined;
}

const Turn = ({ turn, number, scores, pointing }: TurnProps) => (
  <div class={pointing ? `turn tone-${pointing.status}` : "turn"}>
    <Card
      title={`Turn ${number}`}
      meta={turn.start_time && `${formatTime(turn.start_time)} · ${formatDuration(turn.duration)}`}
      actions={
        <>
          {pointing && (
            <span class={pointing.status === "fail" ? "span-mark offender" : "span-mark"}>
              {pointing.status === "fail" ? "offending turn" : "evidence"}
            </span>
          )}
          {turn.complete === false && <span class="tag">incomplete</span>}
          {turn.pending && <StatusBadge status="pending" />}
          <a href={href(path`/traces/${turn.trace_id}`, { score: pointing?.id })}>Open the trace</a>
        </>
      }
    >
      <div class="card-body chat">
        <div class="message from-user">
          <span class="role">user</span>
          <div class="bubble">
            <ValueView value={turn.input ?? undefined} />
          </div>
        </div>
        <Tools turn={turn} />
        <div class="message from-assistant">
          <span class="role">assistant</span>
          <div class="bubble">
            <ValueView value={turn.output ?? undefined} />
          </div>
        </div>
        {scores.length > 0 && (
          <div class="message">
            <span class="role">scores</span>
            <div class="row wrap turn-scores">
              <Some of={scores} step={12}>
                {(score) => <TurnScore key={score.id} score={score} />}
              </Some>
            </div>
          </div>
        )}
      </div>
    </Card>
  </div>
);

function Transcript({ conversation, refresh }: { conversation: Conversation; refresh(): void }) {
  const { conversation_id: id, traces: turns, variables } = conversation;
  const [query, setQuery] = useQuery();
  const rules = useLoad("rules", (signal) => allOf<Pick<Rule, "name" | "scope">>("/rules", signal));
  if (rules.loading) return null;

  const whole = new Set(rules.data?.filter(({ scope }) => scope === "conversation").map(({ name }) => name));
  const own = conversation.scores.filter(({ rule }) => whole.has(rule));
  const ofTurns = conversation.scores.filter(({ rule }) => !whole.has(rule));
  const ordered = [...verdictsOf(ofTurns), ...ofTurns.filter(({ source }) => source === "human")];
  const verdicts = verdictsOf(own);
  const chosen = verdicts.find(({ id, rule }) => id === query.score || rule === query.rule) ?? verdicts[0];
  // A conversation's score is stored under the turn that holds its first piece of evidence.
  const place = chosen?.span_ids.length ? turns.findIndex(({ trace_id }) => trace_id === chosen.trace_id) : -1;
  const pointed = turns[place];
  const worst = verdictsOf(conversation.scores)[0];

  return (
    <>
      <PageHeader title={`Conversation ${oneLine(id)}`} meta={worst && <StatusBadge status={worst.status} />}>
        <Facts
          of={{
            Service: turns[0]?.service,
            Turns: turns.length,
            Tokens: formatUsage(variables.usage),
            User: variables.user_id,
          }}
        />
      </PageHeader>
      <ErrorState error={rules.error} retry={rules.refresh} />
      {conversation.pending && <Notice icon="pending">This conversation is still being scored.</Notice>}
      {!conversation.complete && <Notice tone="inconclusive">Spans are missing from some of these turns.</Notice>}
      <div class="with-scores">
        <aside>
          <Scores
            of={{ ...conversation, scores: own }}
            title="As a whole"
            chosen={chosen}
            onChoose={(score) => setQuery({ score: score.id, rule: undefined })}
            onChange={refresh}
          >
            {chosen && pointed && (
              <div class="evidence">
                <a class="row" href={scoreHref(chosen)}>
                  <span class="grow truncate">
                    Turn {place + 1}: {oneLine(pointed.input ?? pointed.name)}
                  </span>
                  <span class="muted small">{chosen.status === "fail" ? "offender" : "evidence"}</span>
                </a>
              </div>
            )}
          </Scores>
        </aside>
        <div class="stack">
          {chosen && isJudged(chosen) && (
            <div class="card card-body">
              <Fold title={`The judge's prompt and reply for ${chosen.rule}`}>
                <ScoreDetail score={chosen} />
              </Fold>
            </div>
          )}
          <Some of={turns} step={20} keep={place}>
            {(turn, index) => (
              <Turn
                key={turn.trace_id}
                turn={turn}
                number={index + 1}
                scores={ordered.filter(({ trace_id }) => trace_id === turn.trace_id)}
                pointing={turn === pointed ? chosen : undefined}
              />
            )}
          </Some>
        </div>
      </div>
    </>
  );
}

export function ConversationPage({ id }: { id: string }) {
  const loaded = useScored<Conversation>(path`/conversations/${id}`);
  return (
    <div class="page">
      <Await loaded={loaded}>{(data) => <Transcript conversation={data} refresh={loaded.refresh} />}</Await>
    </div>
  );
}

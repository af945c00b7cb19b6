import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Score, Unscored } from "../../rules/score.js";
import { formatCount } from "../format.js";
import { href, path } from "../router.js";
import { Card } from "../ui/layout.js";
import { Empty } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { measureOf, PersonScore, YourScore } from "./human-scores.js";
import { type Scored, verdictsOf } from "./use-scored-trace.js";
import { Fold, oneLine, Some, ValueView } from "./values.js";

const ruleHref = (name: string) => href(path`/rules/${name}`);
const subjectOf = ({ rule, span_id }: Score) => `${span_id} ${rule}`;

function tally(verdicts: readonly Score[]): string {
  const counts = new Map<string, number>();
  for (const { status } of verdicts) counts.set(status, (counts.get(status) ?? 0) + 1);
  return [...counts].map(([status, count]) => `${formatCount(count)} ${status}`).join(" · ");
}

const NoScore = ({ unscored, open }: { unscored: Unscored[]; open: boolean }) => (
  <div class="unscored">
    <Fold title={`Rules that gave no score (${formatCount(unscored.length)})`} open={open}>
      <Some of={unscored}>
        {({ rule, reason }) => (
          <div key={rule}>
            <a href={ruleHref(rule)}>{rule}</a>
            <p class="muted">{reason}</p>
          </div>
        )}
      </Some>
    </Fold>
  </div>
);

interface ScoresProps {
  of: Scored;
  title: string;
  chosen: Score | undefined;
  onChoose(score: Score): void;
  /** A person's score was added or removed. */
  onChange(): void;
  /** Distinguishes the scores of one rule. */
  spanName?(spanId: string): string | undefined;
  /** Rendered in the selected score, beneath its reason. */
  children: ComponentChildren;
}

export function Scores({ of: { scores, unscored, pending }, chosen, onChoose, onChange, ...props }: ScoresProps) {
  const chosenEntry = useRef<HTMLDivElement>(null);
  // Only the list scrolls: `scrollIntoView` would move the page away from the waterfall.
  useLayoutEffect(() => {
    const entry = chosenEntry.current;
    const list = entry?.parentElement;
    if (!entry || !list) return;
    const lowest = entry.offsetTop + entry.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(entry.offsetTop, Math.max(list.scrollTop, lowest));
  }, [chosen?.id]);

  const verdicts = verdictsOf(scores);
  const people = scores.filter(({ source }) => source === "human");
  const judged = new Set(verdicts.map(subjectOf));
  const alone = people.filter((score) => !judged.has(subjectOf(score)));
  const person = (score: Score) => <PersonScore key={score.id} score={score} onChange={onChange} />;

  const entry = (score: Score) => (
    <div
      key={score.id}
      ref={score === chosen ? chosenEntry : undefined}
      class={`score tone-${score.status} ${score === chosen ? "chosen" : ""}`}
    >
      <button type="button" class="score-head" aria-pressed={score === chosen} onClick={() => onChoose(score)}>
        <span class="row">
          <strong class="grow truncate">{score.rule}</strong>
          <span class="score-measure muted truncate">{measureOf(score)}</span>
          <StatusBadge status={score.status} />
        </span>
        {score.span_id && <span class="small truncate">on {props.spanName?.(score.span_id) ?? score.span_id}</span>}
        {score !== chosen && <span class="score-gist muted">{oneLine(score.reason)}</span>}
      </button>
      <div class="score-body">
        {score === chosen && (
          <>
            {score.reason && <ValueView value={score.reason} />}
            {props.children}
            <p class="small muted">
              Scored by version {score.rule_version} of <a href={ruleHref(score.rule)}>the rule</a>
            </p>
            <YourScore score={score} onChange={onChange} />
          </>
        )}
        {people.filter((own) => subjectOf(own) === subjectOf(score)).map(person)}
      </div>
    </div>
  );

  return (
    <Card title={props.title} meta={tally(verdicts)}>
      {scores.length === 0 && <Empty title={pending ? "No score yet" : "No rule gave a score"} />}
      <Some of={verdicts} keep={chosen && verdicts.indexOf(chosen)}>
        {entry}
      </Some>
      <Some of={alone}>
        {(score) => (
          <div key={score.id} class="score">
            <strong class="score-head truncate">{score.rule}</strong>
            <div class="score-body">{person(score)}</div>
          </div>
        )}
      </Some>
      {unscored.length > 0 && <NoScore unscored={unscored} open={unscored.length <= 3 || scores.length === 0} />}
    </Card>
  );
}

import { useState } from "preact/hooks";
import type { ReviewItem } from "../../store/review/items.js";
import type { ReviewQueue } from "../../store/review/queues.js";
import { api, useApi, useLoad } from "../api.js";
import { formatCount } from "../format.js";
import { path } from "../router.js";
import { reviewerName } from "../trace/human-scores.js";
import type { ScoredTrace } from "../trace/use-scored-trace.js";
import { Button, Field } from "../ui/controls.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, Empty, ErrorState, Loading, Notice } from "../ui/states.js";
import { AddItems } from "./add-items.js";
import { Answers } from "./answers.js";
import { Item, Verdicts } from "./item.js";
import { Progress } from "./queues.js";

const NameForm = ({ onName }: { onName(name: string): void }) => (
  <form
    class="card card-body stack name-form"
    onSubmit={(event) => {
      event.preventDefault();
      onName(String(new FormData(event.currentTarget).get("reviewer")).trim());
    }}
  >
    <Field label="Your name" hint="It is saved with your scores, and remembered in this browser.">
      <input name="reviewer" required pattern=".*\S.*" defaultValue={reviewerName.get()} ref={focus} />
    </Field>
    <Button type="submit" variant="primary">
      Start reviewing
    </Button>
  </form>
);

function focus(input: HTMLInputElement | null): void {
  input?.focus();
}

interface SheetProps {
  queue: ReviewQueue;
  item: ReviewItem;
  reviewer: string;
  onDone(): void;
}

function Sheet({ queue, item, reviewer, onDone }: SheetProps) {
  const trace = useApi<ScoredTrace>(path`/traces/${item.trace_id}`);
  // Without the trace in view there is nothing to answer, but an item whose trace cannot be read can be skipped.
  if (trace.loading) return <Loading />;
  const end = (how: string, body = {}) =>
    api(path`/queues/${queue.name}/items/${item.id}/${how}`, { body: { ...body, reviewer } }).then(onDone);
  return (
    <div class="sheet">
      <div class="stack">
        <Await loaded={trace}>{(data) => <Item item={item} trace={data} />}</Await>
      </div>
      <aside class="stack">
        <Card title="Your scores">
          <Answers
            questions={queue.scores}
            onSubmit={(body) => end("submit", body)}
            onSkip={() => end("skip")}
            onLost={onDone}
          />
        </Card>
        {trace.data && <Verdicts item={item} trace={trace.data} questions={queue.scores} />}
        <p class="keys">
          {queue.scores.length > 1 && (
            <>
              <kbd>j</kbd> <kbd>k</kbd> scores ·{" "}
            </>
          )}
          <kbd>r</kbd> reason · <kbd>Esc</kbd> stop typing
        </p>
      </aside>
    </div>
  );
}

export function Reviewing({ name }: { name: string }) {
  const [reviewer, setReviewer] = useState(reviewerName.get());
  const [round, setRound] = useState(0);
  const [adding, setAdding] = useState(false);
  const [outcome, setOutcome] = useState<string>();
  const loaded = useApi<ReviewQueue>(path`/queues/${name}`);
  const queue = loaded.data;
  const next = useLoad(queue && reviewer ? `${round} ${reviewer}` : null, async () => ({
    item: await api<ReviewItem | undefined>(path`/queues/${name}/next`, { body: { reviewer } }),
  }));
  if (!queue)
    return (
      <div class="page">
        {loaded.loading ? <Loading /> : <ErrorState error={loaded.error} retry={loaded.refresh} />}
      </div>
    );

  function advance(said?: string) {
    setOutcome(said);
    setAdding(false);
    setRound((last) => last + 1);
    loaded.refresh();
    scrollTo(0, 0);
  }
  const { pending, claimed, done, skipped } = queue.counts;
  const actions = (
    <>
      <span class="muted" role="status">
        {formatCount(pending + claimed)} left · {formatCount(done)} done · {formatCount(skipped)} skipped
      </span>
      <Progress counts={queue.counts} />
      {reviewer && (
        <Button variant="ghost" title="Change your name" onClick={() => setReviewer(undefined)}>
          Reviewing as {reviewer}
        </Button>
      )}
    </>
  );
  const finished = (
    <div class="card">
      <Empty title="Nothing is waiting for you">
        <div class="stack">
          {claimed > 0 ? "Other reviewers hold the items that are left." : "No item of this queue is pending."}
          <div class="field-row">
            <Button onClick={() => setAdding(true)}>Add items</Button>
            <a class="button" href="#/review">
              All queues
            </a>
          </div>
        </div>
      </Empty>
    </div>
  );

  return (
    <div class="page">
      <PageHeader title={queue.name} actions={actions}>
        {queue.description}
      </PageHeader>
      {outcome && <Notice>{outcome}</Notice>}
      {reviewer ? (
        <Await loaded={next}>
          {({ item }) =>
            item ? (
              <Sheet key={item.id} queue={queue} item={item} reviewer={reviewer} onDone={() => advance()} />
            ) : (
              finished
            )
          }
        </Await>
      ) : (
        <NameForm
          onName={(given) => {
            reviewerName.set(given);
            setReviewer(given);
            advance();
          }}
        />
      )}
      {adding && <AddItems queue={name} rule={queue.scores[0]?.name} onClose={advance} />}
    </div>
  );
}

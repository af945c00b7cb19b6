import { useState } from "preact/hooks";
import type { ReviewQueue } from "../../store/review/queues.js";
import { allOf, api, useAction, useLoad } from "../api.js";
import { formatCount } from "../format.js";
import { href, path } from "../router.js";
import { Button, Dialog } from "../ui/controls.js";
import { Card, PageHeader } from "../ui/layout.js";
import { Await, Empty, ErrorState, Notice } from "../ui/states.js";
import { type Column, Table } from "../ui/table.js";
import { AddItems } from "./add-items.js";
import { NewQueue } from "./new-queue.js";

export function Progress({ counts: { pending, claimed, done, skipped } }: Pick<ReviewQueue, "counts">) {
  const total = pending + claimed + done + skipped;
  return (
    <progress
      class="queue-progress"
      aria-label="Items done or skipped"
      value={done + skipped}
      max={Math.max(1, total)}
    />
  );
}

function DeleteQueue({ name, onClose }: { name: string; onClose(): void }) {
  const deleting = useAction();
  const remove = () => api(path`/queues/${name}`, { method: "DELETE" }).then(onClose);
  return (
    <Dialog title={`Delete ${name}?`} onSubmit={() => deleting.run(remove)} onClose={onClose}>
      <p>Its items are deleted too. The scores that people gave are kept.</p>
      <ErrorState error={deleting.error} />
      <div class="row end">
        <Button onClick={onClose}>Cancel</Button>
        <Button type="submit" variant="danger">
          Delete the queue
        </Button>
      </div>
    </Dialog>
  );
}

type QueueAction = { to: "create" } | { to: "add"; name: string; rule?: string } | { to: "delete"; name: string };

export function Queues() {
  const queues = useLoad("queues", (signal) => allOf<ReviewQueue>("/queues", signal), { everySeconds: 10 });
  const [task, setTask] = useState<QueueAction>();
  const [outcome, setOutcome] = useState<string>();
  function moveOn(next?: QueueAction, said?: string) {
    setTask(next);
    setOutcome(said);
    queues.refresh();
  }

  const count = (header: string, state: keyof ReviewQueue["counts"]): Column<ReviewQueue> => ({
    header,
    class: "num",
    cell: ({ counts }) => <span class={counts[state] ? "" : "muted"}>{formatCount(counts[state])}</span>,
  });
  const columns: Column<ReviewQueue>[] = [
    {
      header: "Queue",
      class: "fill",
      cell: ({ name, description, scores }) => (
        <>
          <div class="truncate">
            <a class="row-link" href={href(path`/review/${name}`)}>
              {name}
            </a>
          </div>
          <div class="muted small truncate">
            {description || `Asks for ${scores.map(({ name }) => name).join(", ")}`}
          </div>
        </>
      ),
    },
    count("Pending", "pending"),
    count("In review", "claimed"),
    count("Done", "done"),
    count("Skipped", "skipped"),
    { header: "Progress", class: "wide-only", cell: ({ counts }) => <Progress counts={counts} /> },
    {
      header: "Actions",
      cell: ({ name, scores }) => (
        <div class="row">
          <Button onClick={() => setTask({ to: "add", name, rule: scores[0]?.name })}>Add items</Button>
          <Button variant="ghost" aria-label={`Delete ${name}`} onClick={() => setTask({ to: "delete", name })}>
            Delete
          </Button>
        </div>
      ),
    },
  ];

  return (
    <div class="page">
      <PageHeader
        title="Review"
        actions={
          <Button variant="primary" icon="plus" onClick={() => setTask({ to: "create" })}>
            New queue
          </Button>
        }
      >
        People's scores are stored beside a rule's and measure how far it agrees with them. They never enter its pass
        rate.
      </PageHeader>
      {outcome && <Notice>{outcome}</Notice>}
      <Await loaded={queues}>
        {(rows) => (
          <Card title="Queues">
            {rows.length > 0 ? (
              <Table label="Queues" columns={columns} rows={rows} rowKey={({ name }) => name} />
            ) : (
              <Empty title="There is no queue yet">A queue hands traces to reviewers, one at a time.</Empty>
            )}
          </Card>
        )}
      </Await>
      {task?.to === "create" && (
        <NewQueue onClose={() => moveOn()} onCreated={(name, rule) => moveOn({ to: "add", name, rule })} />
      )}
      {task?.to === "add" && (
        <AddItems queue={task.name} rule={task.rule} onClose={(said) => moveOn(undefined, said)} />
      )}
      {task?.to === "delete" && <DeleteQueue name={task.name} onClose={() => moveOn()} />}
    </div>
  );
}

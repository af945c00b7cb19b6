import { useState } from "preact/hooks";
import type { Status } from "../../evaluators/outcome.js";
import { allOf, api, useAction, useLoad } from "../api.js";
import { plural } from "../format.js";
import { href, path } from "../router.js";
import { Button, Dialog, Field } from "../ui/controls.js";
import { Await, ErrorState, Notice } from "../ui/states.js";
import type { ScopedRule } from "../view-filters.js";

type Props = ScopedRule & { title: string; statuses: Status[] };
type Queue = { name: string; scores: { name: string }[] };
type Sent = { queue: string; added: number; already: number };

function SendDialog({ rule, scope, statuses, title, onClose }: Props & { onClose(): void }) {
  const queues = useLoad("queues", (signal) => allOf<Queue>("/queues", signal));
  const sending = useAction();
  const [sent, setSent] = useState<Sent>();

  async function send(form: FormData) {
    const queue = String(form.get("queue")).trim();
    if (!(await allOf<Queue>("/queues")).some(({ name }) => name === queue)) {
      const question = { name: rule, type: "boolean", description: "Does the trace keep this rule?" };
      await api("/queues", { body: { name: queue, scores: [question] } });
    }
    const total = { queue, added: 0, already: 0 };
    for (const status of statuses) {
      const body = { rule, status, from: scope.filter().from, limit: Number(form.get("limit")) };
      const { added, already } = await api<Omit<Sent, "queue">>(path`/queues/${queue}/items`, { body });
      total.added += added;
      total.already += already;
    }
    setSent(total);
  }

  return (
    <Dialog title={title} onClose={onClose} onSubmit={(form) => sending.run(() => send(form))}>
      <Await loaded={queues}>
        {(known) => (
          <>
            <Field label="Queue" hint="A new name makes a queue that asks whether the trace keeps this rule.">
              <input
                name="queue"
                required
                list="queues"
                defaultValue={known.find(({ scores }) => scores.some(({ name }) => name === rule))?.name ?? rule}
              />
            </Field>
            <datalist id="queues">
              {known.map(({ name }) => (
                <option key={name} value={name} />
              ))}
            </datalist>
            <Field
              label={statuses.length > 1 ? `At most, each of ${statuses.join(" and ")}` : "At most"}
              hint="The latest in the chosen window, from every service."
            >
              <input name="limit" type="number" required min={1} max={1000} defaultValue="25" />
            </Field>
          </>
        )}
      </Await>
      <ErrorState error={sending.error} />
      {sent && (
        <Notice tone="pass" action={<a href={href(path`/review/${sent.queue}`)}>Start reviewing</a>}>
          Added {plural(sent.added, "item")}.{sent.already > 0 && ` The queue already had ${sent.already}.`}
        </Notice>
      )}
      <div class="row end">
        <Button onClick={onClose}>Close</Button>
        <Button type="submit" variant="primary" disabled={!queues.data}>
          Send
        </Button>
      </div>
    </Dialog>
  );
}

export function SendToReview(props: Props) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button onClick={() => setOpen(true)}>{props.title}</Button>
      {open && <SendDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

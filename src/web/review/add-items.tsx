import { useState } from "preact/hooks";
import { allOf, api, useAction, useLoad } from "../api.js";
import { formatCount, plural } from "../format.js";
import { path } from "../router.js";
import { Button, Dialog, Field, Segmented } from "../ui/controls.js";
import { Await, ErrorState } from "../ui/states.js";

export const useRules = () =>
  useLoad("rules", (signal) => allOf<{ name: string; description?: string }>("/rules", signal));

const SOURCES = [
  ["rule", "From a rule"],
  ["ids", "By trace id"],
] as const;

function RuleFields({ names, usual }: { names: string[]; usual: string | undefined }) {
  const [rule, setRule] = useState(names.find((name) => name === usual) ?? names[0]);
  return (
    <>
      <Field label="Rule">
        <select name="rule" required value={rule} onChange={(event) => setRule(event.currentTarget.value)}>
          {names.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </Field>
      <Field label="Its scores" hint="Measuring a rule's agreement takes its passes as well as its failures.">
        <select name="status">
          <option value="">Any status</option>
          {["fail", "pass", "inconclusive", "error", "scored"].map((status) => (
            <option key={status}>{status}</option>
          ))}
        </select>
      </Field>
      <div class="field-row">
        <Field label="Sample, in percent">
          <input name="percent" type="number" required min="0.01" max="100" step="any" defaultValue="100" />
        </Field>
        <Field label="At most">
          <input name="limit" type="number" required min="1" max="1000" defaultValue="100" />
        </Field>
      </div>
    </>
  );
}

function bodyOf(form: FormData) {
  const priority = Number(form.get("priority"));
  if (form.has("ids")) return { trace_ids: String(form.get("ids")).match(/[^\s,]+/g) ?? [], priority };
  return {
    rule: form.get("rule"),
    status: form.get("status") || undefined,
    sample: Number(form.get("percent")) / 100,
    limit: Number(form.get("limit")),
    priority,
  };
}

interface AddItemsProps {
  queue: string;
  /** Offered first, if there is such a rule. */
  rule: string | undefined;
  /** Called with the outcome, or with nothing if the dialog was cancelled. */
  onClose(outcome?: string): void;
}

export function AddItems({ queue, rule, onClose }: AddItemsProps) {
  const [source, setSource] = useState("rule");
  const rules = useRules();
  const adding = useAction();
  async function add(form: FormData) {
    const { added, already } = await api<{ added: number; already: number }>(path`/queues/${queue}/items`, {
      body: bodyOf(form),
    });
    onClose(`Added ${plural(added, "item")} to ${queue}.${already ? ` It already had ${formatCount(already)}.` : ""}`);
  }
  return (
    <Dialog title={`Add items to ${queue}`} onSubmit={(form) => adding.run(() => add(form))} onClose={() => onClose()}>
      <div>
        <Segmented label="Source" value={source} options={SOURCES} onChange={setSource} />
      </div>
      {source === "rule" ? (
        <Await loaded={rules}>{(all) => <RuleFields names={all.map(({ name }) => name)} usual={rule} />}</Await>
      ) : (
        <Field label="Trace ids" hint="One on each line.">
          <textarea name="ids" class="mono" required rows={6} spellcheck={false} />
        </Field>
      )}
      <Field label="Priority" hint="Higher comes first.">
        <input name="priority" type="number" required defaultValue="0" />
      </Field>
      <ErrorState error={adding.error} />
      <div class="row end">
        <Button onClick={() => onClose()}>Cancel</Button>
        <Button type="submit" variant="primary" disabled={source === "rule" && !rules.data}>
          Add
        </Button>
      </div>
    </Dialog>
  );
}

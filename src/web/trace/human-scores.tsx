import { useState } from "preact/hooks";
import type { Score } from "../../rules/score.js";
import { api, useAction } from "../api.js";
import { formatValue } from "../format.js";
import { stored } from "../local-storage.js";
import { path } from "../router.js";
import { Button } from "../ui/controls.js";
import { ErrorState } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { ValueView } from "./values.js";

export const reviewerName = stored("localStorage", "reviewer");

/** What the status does not show: the label, and a value that is more than pass or fail. */
export function measureOf({ status, label, value }: Score): string {
  const isImplied = value === null || (status === "pass" && value === 1) || (status === "fail" && value === 0);
  return [label === status ? null : label, isImplied ? null : formatValue(value)].filter(Boolean).join(" · ");
}

export function PersonScore({ score, onChange }: { score: Score; onChange(): void }) {
  const removal = useAction();
  const name = String(score.details.reviewer ?? "Someone");
  const remove = () =>
    api(path`/scores/${score.id}`, { method: "DELETE", query: { trace_id: score.trace_id } }).then(onChange);
  return (
    <div class="person">
      <div class="row">
        <StatusBadge status={score.status} />
        <span class="grow truncate">
          <span class="muted">by</span> {name} <span class="muted">{measureOf(score)}</span>
        </span>
        <Button
          variant="ghost"
          icon="close"
          aria-label={`Remove ${name}'s score`}
          onClick={() => removal.run(remove)}
        />
      </div>
      {score.reason && <ValueView value={score.reason} />}
      <ErrorState error={removal.error} />
    </div>
  );
}

/** Saves a person's pass or fail beside a rule's score. */
export function YourScore({ score, onChange }: { score: Score; onChange(): void }) {
  const [reviewer, setReviewer] = useState(reviewerName.get() ?? "");
  const saving = useAction();
  const passed = score.status === "pass";
  const answers =
    passed || score.status === "fail" ? { Agree: passed, Disagree: !passed } : { Pass: true, Fail: false };

  async function save(value: boolean) {
    const name = reviewer.trim() || undefined;
    reviewerName.set(name);
    const { trace_id, rule, span_id } = score;
    await api("/scores", { body: { trace_id, rule, value, span_id: span_id ?? undefined, reviewer: name } });
    onChange();
  }

  return (
    <>
      <div class="row your-score">
        <input
          class="grow"
          aria-label="Your name"
          placeholder="Your name"
          value={reviewer}
          onInput={(event) => setReviewer(event.currentTarget.value)}
        />
        {Object.entries(answers).map(([text, value]) => (
          <Button
            key={text}
            title={`Score it ${value ? "pass" : "fail"}`}
            onClick={() => saving.run(() => save(value))}
          >
            {text}
          </Button>
        ))}
      </div>
      <ErrorState error={saving.error} />
    </>
  );
}

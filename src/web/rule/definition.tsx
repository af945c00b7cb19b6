import { useState } from "preact/hooks";
import { ApiError, api, useAction } from "../api.js";
import type { RuleView } from "../api-types.js";
import { useShortcuts } from "../hooks.js";
import { navigate, path } from "../router.js";
import { Button, CopyButton, Dialog } from "../ui/controls.js";
import { Card } from "../ui/layout.js";
import { ErrorState, Notice } from "../ui/states.js";
import { Backfills } from "./backfills.js";
import { trialPath, useDraft, useProblems } from "./draft.js";
import { YamlEditor } from "./editor.js";
import { type Trial, TrialCard } from "./rule-test.js";
import { Versions } from "./versions.js";

const RECENT_TRACES = 50;

export interface DefinitionProps {
  /** Absent for a rule that is yet to be saved. */
  rule?: RuleView;
  onSaved(rule: RuleView): void;
}

function DeleteRule({ name }: { name: string }) {
  const [asking, setAsking] = useState(false);
  const deleting = useAction();
  const remove = () => deleting.run(() => api(path`/rules/${name}`, { method: "DELETE" }).then(() => navigate("#/")));
  return (
    <>
      <Button variant="ghost" onClick={() => setAsking(true)}>
        Delete
      </Button>
      {asking && (
        <Dialog title={`Delete ${name}?`} onSubmit={remove} onClose={() => setAsking(false)}>
          <p>It will score no more traces. Its scores and versions stay.</p>
          <ErrorState error={deleting.error} />
          <div class="row end">
            <Button onClick={() => setAsking(false)}>Keep it</Button>
            <Button type="submit" variant="danger">
              Delete the rule
            </Button>
          </div>
        </Dialog>
      )}
    </>
  );
}

export function Definition({ rule, onSaved }: DefinitionProps) {
  const { text, changed, overtaken, write, discard } = useDraft(rule);
  const checked = useProblems(text, rule, changed);
  const [trial, setTrial] = useState<{ text: string; result: Trial }>();
  const [submitted, setSubmitted] = useState<string>();
  const action = useAction();
  const fromFile = rule?.source === "file";
  const canSave = !fromFile && (changed || !rule);

  const refusal = submitted === text ? action.error : undefined;
  const problems = refusal instanceof ApiError && refusal.errors.length > 0 ? refusal.errors : checked;

  function submit(work: () => Promise<void>) {
    setSubmitted(text);
    return action.run(work);
  }
  const tryIt = () =>
    submit(async () =>
      setTrial({ text, result: await api(trialPath(text, rule), { body: { rule: text, limit: RECENT_TRACES } }) }),
    );
  const save = () =>
    canSave &&
    submit(async () => {
      const saved = await api<RuleView>(rule ? path`/rules/${rule.name}` : "/rules", {
        method: rule ? "PUT" : "POST",
        body: text,
      });
      discard();
      onSaved(saved);
    });
  useShortcuts({ "mod+Enter": tryIt, "mod+s": save });

  const actions = (
    <>
      {changed && (
        <Button variant="ghost" onClick={discard}>
          Discard changes
        </Button>
      )}
      {rule && !fromFile && <DeleteRule name={rule.name} />}
      <CopyButton text={text} label="Copy the YAML" />
    </>
  );
  return (
    <>
      {fromFile && (
        <Notice icon="lock">
          This rule comes from the config file, so it cannot be saved here. You can try changes, then copy them to the
          file and restart the service.
        </Notice>
      )}
      {overtaken && (
        <Notice tone="inconclusive">
          Version {rule?.version} was saved after you began these changes. They do not include it.
        </Notice>
      )}
      <div class="rule-columns">
        <Card title="Definition" meta={changed && "Not saved"} actions={actions}>
          <YamlEditor text={text} problems={problems} onChange={write} />
          {problems.length > 0 ? (
            <Notice tone="error">
              {problems
                .map(({ line, path: at, message }) => `${line ? `Line ${line}: ` : ""}${at && `${at}: `}${message}`)
                .join("\n")}
            </Notice>
          ) : (
            <ErrorState error={refusal} />
          )}
          <div class="pager row">
            <span class="muted grow" role="status">
              {action.busy && "Working…"}
            </span>
            <Button icon="play" title="Ctrl+Enter" onClick={tryIt}>
              Try on recent traces
            </Button>
            {!fromFile && (
              <Button variant="primary" title="Ctrl+S" disabled={!canSave} onClick={save}>
                Save
              </Button>
            )}
          </div>
        </Card>
        <TrialCard trial={trial?.result} outdated={trial?.text !== text} limit={RECENT_TRACES} />
        {rule && <Versions key={rule.version} rule={rule} onRestore={write} />}
        {rule && <Backfills rule={rule} />}
      </div>
    </>
  );
}

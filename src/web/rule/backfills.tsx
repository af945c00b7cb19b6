import type { Page } from "../../store/db/paging.js";
import type { Backfill } from "../../store/queues/backfills.js";
import { api, useAction, useLoad } from "../api.js";
import type { RuleView } from "../api-types.js";
import { formatCount, plural } from "../format.js";
import { path } from "../router.js";
import { Button } from "../ui/controls.js";
import { Card, Time } from "../ui/layout.js";
import { Await, ErrorState } from "../ui/states.js";
import { ScopePicker, useScope } from "../view-filters.js";

const isRunning = (backfill: Backfill) => backfill.state === "running";

export function Backfills({ rule }: { rule: RuleView }) {
  const route = path`/rules/${rule.name}/backfill`;
  const scope = useScope();
  const list = useLoad(route, (signal) => api<Page<Backfill>>(route, { query: { limit: 5 }, signal }), {
    everySeconds: (page) => (page?.items.some(isRunning) ? 1 : undefined),
  });
  const action = useAction();
  const start = () => action.run(() => api(route, { body: scope.filter() }).then(list.refresh));
  const cancel = ({ id }: Backfill) =>
    action.run(() => api(route + path`/${id}`, { method: "DELETE" }).then(list.refresh));

  return (
    <Card title="Backfill" meta={`Scores stored traces with version ${rule.version}`}>
      <div class="card-body row wrap">
        <ScopePicker scope={scope} />
        <Button onClick={start}>Start backfill</Button>
      </div>
      <ErrorState error={action.error} />
      <Await loaded={list}>
        {({ items }) =>
          items.map((backfill) => (
            <div key={backfill.id} class="backfill row">
              <div class="grow">
                <div class="row">
                  <strong>{backfill.state}</strong>
                  <span class="muted grow">
                    v{backfill.rule_version} · {formatCount(backfill.scored)} of {plural(backfill.total, "trace")}{" "}
                    scored
                    {backfill.passed_over > 0 && `, ${formatCount(backfill.passed_over)} passed over`}
                  </span>
                  <span class="muted">
                    <Time time={backfill.created_at} />
                  </span>
                </div>
                {isRunning(backfill) && (
                  <progress aria-label="Progress" max={backfill.total} value={backfill.scored + backfill.passed_over} />
                )}
              </div>
              {isRunning(backfill) && <Button onClick={() => cancel(backfill)}>Cancel</Button>}
            </div>
          ))
        }
      </Await>
    </Card>
  );
}

import "./traces.css";
import { download, useAction } from "../api.js";
import { STATUSES } from "../charts/stats.js";
import { type Params, useQuery } from "../router.js";
import { Button, Select } from "../ui/controls.js";
import { PageHeader } from "../ui/layout.js";
import { ErrorState } from "../ui/states.js";
import { ScopePicker, useNameOptions, useScope } from "../view-filters.js";
import { ScoreList, TraceList } from "./lists.js";
import { SearchBox, SpanList } from "./search.js";

const FORMATS = [
  ["csv", "CSV"],
  ["jsonl", "JSON Lines"],
] as const;

export function TracesPage() {
  const scope = useScope("all");
  const [{ status, conversation_id, query, cursor, ...given }, setQuery] = useQuery();
  // A search cannot be narrowed by rule, nor a rule's scores by user.
  const rule = query ? undefined : given.rule;
  const user_id = rule ? undefined : given.user_id;
  const rules = useNameOptions("/rules", "All rules");
  const saving = useAction();

  const narrow = (changes: Params) => setQuery({ ...changes, cursor: null });
  const filter = () => ({ ...scope.filter(), status, conversation_id, user_id });
  const listing = {
    filter,
    cursor,
    id: JSON.stringify([scope.key, status, conversation_id, user_id, rule, query, cursor]),
  };
  const idFilter = (name: string, label: string, value: string | undefined) => (
    <input
      key={value}
      class="id-filter"
      type="search"
      aria-label={label}
      placeholder={label}
      defaultValue={value}
      onChange={(event) => narrow({ [name]: event.currentTarget.value.trim() })}
    />
  );

  return (
    <div class="page">
      <PageHeader title="Traces" actions={<ScopePicker scope={scope} />} />
      <SearchBox query={query ?? ""} onSearch={(text) => setQuery({ query: text, cursor: null }, { replace: false })} />
      <ErrorState error={saving.error} />
      <section class="card" aria-label="Results">
        <div class="card-header">
          <Select
            label="Status"
            value={status ?? ""}
            options={[["", "Any status"], ...STATUSES.map((one) => [one, one] as const)]}
            onChange={(value) => narrow({ status: value })}
          />
          {!query && (
            <Select label="Rule" value={rule ?? ""} options={rules} onChange={(value) => narrow({ rule: value })} />
          )}
          {idFilter("conversation_id", "Conversation id", conversation_id)}
          {!rule && idFilter("user_id", "User id", user_id)}
          {!query && !user_id && (
            <div class="row grow end downloads">
              <span class="muted wide-only">Scores</span>
              {FORMATS.map(([format, name]) => (
                <Button
                  key={format}
                  variant="ghost"
                  icon="download"
                  aria-label={`Download scores as ${name}`}
                  disabled={saving.busy}
                  onClick={() =>
                    saving.run(() => download("/scores", { ...filter(), rule, format }, `scores.${format}`))
                  }
                >
                  {name}
                </Button>
              ))}
            </div>
          )}
        </div>
        {query ? (
          <SpanList {...listing} query={query} />
        ) : rule ? (
          <ScoreList {...listing} rule={rule} />
        ) : (
          <TraceList {...listing} />
        )}
      </section>
    </div>
  );
}

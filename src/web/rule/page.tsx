import "./rule.css";
import { useState } from "preact/hooks";
import { useApi, useLoad } from "../api.js";
import type { RuleView } from "../api-types.js";
import { plural } from "../format.js";
import { RuleTrouble } from "../overview/warnings.js";
import { href, navigate, path, useQuery } from "../router.js";
import { PageHeader } from "../ui/layout.js";
import { Await } from "../ui/states.js";
import { ScopePicker, useScope } from "../view-filters.js";
import type { DefinitionProps } from "./definition.js";
import { EnforcedTag } from "./guard.js";
import { Results } from "./results.js";

/** The editor is larger than the rest of the app together, so it loads when it is first shown. */
function Definition(props: DefinitionProps) {
  const editor = useLoad("editor", () => import("./definition.js"));
  return <Await loaded={editor}>{(module) => <module.Definition {...props} />}</Await>;
}

export function RulePage({ name }: { name: string }) {
  const scope = useScope();
  const [query] = useQuery();
  const loaded = useApi<RuleView>(path`/rules/${name}`);
  const [justSaved, setJustSaved] = useState<RuleView>();
  const rule = justSaved && justSaved.version > (loaded.data?.version ?? 0) ? justSaved : loaded.data;
  const editing = query.tab === "definition";
  function onSaved(saved: RuleView) {
    setJustSaved(saved);
    loaded.refresh();
  }

  const tags = rule && (
    <>
      <span class="tag">v{rule.version}</span>
      {rule.source === "file" && <span class="tag">from the config file</span>}
      <EnforcedTag rule={rule} />
      {rule.enabled === false && <span class="tag">disabled</span>}
      {rule.spent_today && (
        <span class="tag">
          today: {plural(rule.spent_today.calls, "call")}, {plural(rule.spent_today.tokens, "token")}
        </span>
      )}
    </>
  );
  const tab = (text: string, key?: string) => (
    <a
      href={href(path`/rules/${name}`, { ...query, tab: key })}
      aria-current={editing === Boolean(key) ? "page" : undefined}
    >
      {text}
    </a>
  );
  return (
    <div class="page">
      <PageHeader title={name} meta={tags} actions={rule && !editing && <ScopePicker scope={scope} />}>
        {rule?.description}
      </PageHeader>
      <Await loaded={{ ...loaded, data: rule }}>
        {(saved) => (
          <>
            <nav class="rule-tabs" aria-label="Rule">
              {tab("Results")}
              {tab("Definition", "definition")}
            </nav>
            <RuleTrouble rule={saved} />
            {editing ? <Definition rule={saved} onSaved={onSaved} /> : <Results saved={saved} scope={scope} />}
          </>
        )}
      </Await>
    </div>
  );
}

export const NewRulePage = () => (
  <div class="page">
    <PageHeader title="New rule">
      Try it on stored traces first. Once saved, it scores every trace that arrives.
    </PageHeader>
    <Definition
      onSaved={({ name }) => navigate(href(path`/rules/${name}`, { tab: "definition" }), { replace: true })}
    />
  </div>
);

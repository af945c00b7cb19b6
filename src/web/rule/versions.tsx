import { allOf, useLoad } from "../api.js";
import type { RuleView } from "../api-types.js";
import { path } from "../router.js";
import { Button } from "../ui/controls.js";
import { Icon } from "../ui/icon.js";
import { Card, Time } from "../ui/layout.js";
import { Await } from "../ui/states.js";
import { yamlOf } from "./draft.js";

const linesOf = (version: RuleView | undefined) =>
  version && !version.deleted ? yamlOf(version).trimEnd().split("\n") : undefined;

/** Marks the lines that the version before did not have. */
function Text({ version, before }: { version: RuleView; before: RuleView | undefined }) {
  const earlier = linesOf(before);
  return (
    <pre class="grow">
      {linesOf(version)?.map((line) => (earlier && !earlier.includes(line) ? <ins>{`${line}\n`}</ins> : `${line}\n`))}
    </pre>
  );
}

export function Versions({ rule, onRestore }: { rule: RuleView; onRestore(text: string): void }) {
  const versions = useLoad(rule.name, (signal) => allOf<RuleView>(path`/rules/${rule.name}/versions`, signal));
  return (
    <Card title="Versions">
      <Await loaded={versions}>
        {(all) =>
          all.map((version, index) => (
            <details key={version.version} class="version">
              <summary class="row">
                <Icon name="right" />
                <strong>Version {version.version}</strong>
                {version.version === rule.version && <span class="tag">current</span>}
                <span class="muted grow">
                  {version.deleted ? "deleted" : version.source === "file" && "from the config file"}
                </span>
                <span class="muted">
                  <Time time={version.updated_at} />
                </span>
              </summary>
              {!version.deleted && (
                <div class="snippet">
                  <Text version={version} before={all[index + 1]} />
                  {version.version !== rule.version && (
                    <Button onClick={() => onRestore(yamlOf(version))}>Put in the editor</Button>
                  )}
                </div>
              )}
            </details>
          ))
        }
      </Await>
    </Card>
  );
}

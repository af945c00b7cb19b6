import type { GuardCounts } from "../../store/guard/counts.js";
import type { RuleView } from "../api-types.js";
import { Figure } from "../charts/rate.js";
import { formatCount } from "../format.js";
import { Card } from "../ui/layout.js";

const EFFECTS = {
  deny: "A guard stops a call that would break this rule",
  ask: "A guard asks a person about a call that would break this rule",
  log: "A guard counts a call that would break this rule, and lets it run",
};

/** No guard runs a rule that is disabled or broken. */
const modeOf = ({ enforce, enabled, error }: RuleView) => (enabled === false || error ? undefined : enforce);

export function EnforcedTag({ rule }: { rule: RuleView }) {
  const mode = modeOf(rule);
  return mode ? (
    <span class="tag" title={EFFECTS[mode]}>
      enforced: {mode}
    </span>
  ) : null;
}

export function GuardCard({ rule, counts, service }: { rule: RuleView; counts: GuardCounts; service?: string }) {
  const mode = modeOf(rule);
  const effect = mode ? EFFECTS[mode] : "This rule is not enforced now";
  return (
    <Card title="Guard" meta={service ? `${effect}. The counts are for all services` : effect}>
      {counts.checked === 0 ? (
        <p class="card-body muted">No agent asked the guard about a call in this window.</p>
      ) : (
        <dl class="figures">
          <Figure label="Calls checked">{formatCount(counts.checked)}</Figure>
          <Figure label="Stopped">{formatCount(counts.denied)}</Figure>
          <Figure label="Needed approval">{formatCount(counts.asked)}</Figure>
          <Figure label="Only logged">{formatCount(counts.logged)}</Figure>
        </dl>
      )}
    </Card>
  );
}

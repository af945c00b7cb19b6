import { groupBy } from "../evaluators/contracts/common/collections.js";
import type { Scope } from "../rules/rule.js";
import type { Action } from "./actions.js";
import { type Candidate, queryFor } from "./candidate.js";
import { lastKey } from "./values.js";

/** For each action: once it has succeeded for a record, it is not called for that record again. */
export const onceCandidates = (actions: readonly Action[], scope: Scope): Candidate[] =>
  [...groupBy(actions, ({ tool }) => tool).values()]
    .flatMap((ofTool) => ofTool.slice(0, 1))
    .map(({ tool, same }) => ({
      name: `${tool}-once-per-${lastKey(same.then)}`,
      scope,
      check: { NeverAfter: { after: { ...queryFor(tool), failed: false }, forbid: queryFor(tool), same: same.then } },
    }));

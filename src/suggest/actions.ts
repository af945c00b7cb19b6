import { groupBy } from "../evaluators/contracts/common/collections.js";
import type { Candidate } from "./candidate.js";
import type { Run } from "./runs.js";
import { sources } from "./tool-roles.js";

/** A tool that seems to act on a record, which the agent first reads with `lookup`. */
export interface Action {
  tool: string;
  lookup: string;
  /** Where the record's key is, on the lookup and on the action. */
  same: { first: string; then: string };
}

const isOneArgument = (path: string): boolean => path.startsWith("$.arguments") && !path.includes("[*]");

/** The actions that the orders show, best first. A tool whose results feed later calls reads, and is not one. */
export function actionsIn(held: readonly Candidate[], runs: readonly Run[]): Action[] {
  const reading = sources(runs);
  const actions = held.flatMap(({ order }): Action[] =>
    order?.same && !order.either && !reading.has(order.then) && Object.values(order.same).every(isOneArgument)
      ? [{ tool: order.then, lookup: order.first, same: order.same }]
      : [],
  );
  const alike = groupBy(actions, ({ tool, lookup }) => JSON.stringify([tool, lookup]));
  return [...alike.values()].flatMap((group) => group.slice(0, 1));
}

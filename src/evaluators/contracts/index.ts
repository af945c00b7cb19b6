import type { Evaluator } from "../evaluator.js";
import { maxDuration, maxModelRequests, maxTokens, maxToolCalls } from "./budgets.js";
import { all, any, not, weighted } from "./composition.js";
import { argumentsGrounded } from "./grounding/arguments-grounded.js";
import { followedBy } from "./order/followed-by.js";
import { neverAfter } from "./order/never-after.js";
import { precedes } from "./order/precedes.js";
import { retrievalBeforeGeneration } from "./order/retrieval-before-generation.js";
import { precondition } from "./precondition/precondition.js";
import { everySpan, hasMatchingSpan, noMatchingSpan, spanCount } from "./presence.js";
import { argumentCorrectness } from "./tool-calls/argument-correctness.js";
import { noLoops } from "./tool-calls/no-loops.js";
import { toolCalls } from "./tool-calls/tool-calls.js";
import { toolCorrectness, trajectoryMatch } from "./tool-calls/trajectory.js";

export const contracts: Evaluator[] = [
  hasMatchingSpan,
  noMatchingSpan,
  spanCount,
  everySpan,
  precedes,
  followedBy,
  neverAfter,
  precondition,
  toolCalls,
  retrievalBeforeGeneration,
  argumentsGrounded,
  noLoops,
  maxDuration,
  maxTokens,
  toolCorrectness,
  trajectoryMatch,
  argumentCorrectness,
  maxToolCalls,
  maxModelRequests,
  all,
  any,
  not,
  weighted,
];

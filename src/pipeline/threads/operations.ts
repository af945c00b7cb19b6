import { findOwners, findRoots } from "../inspection/trace-ids.js";
import { evaluateCheck, previewVariables, testRule } from "../inspection/trials.js";
import { listSpans, searchSpans, viewConversation, viewTrace } from "../inspection/views.js";
import { scoreTasks } from "../scoring/scoring-task.js";

/** All that a thread can be asked to do. Each takes plain data and a `Workspace`, and returns plain data. */
export const OPERATIONS = {
  scoreTasks,
  findOwners,
  findRoots,
  viewTrace,
  listSpans,
  viewConversation,
  searchSpans,
  evaluateCheck,
  testRule,
  previewVariables,
};

export type Operation = keyof typeof OPERATIONS;
export type InputOf<Name extends Operation> = Parameters<(typeof OPERATIONS)[Name]>[0];
export type OutputOf<Name extends Operation> = Awaited<ReturnType<(typeof OPERATIONS)[Name]>>;

import type { Value } from "../../util/value.js";

export interface SourceDocument {
  /** The id that answers use to cite the document. */
  id: string | null;
  text: string;
}

/** One case, with each version's answers. */
export interface ContestCase {
  name: string;
  request: Value;
  /** Null if there is none. */
  reference: Value;
  documents: SourceDocument[];
  /** For each version, the answers of its repeats. */
  answers: Map<string, Value[]>;
  /** The error of each repeat in which a version's task threw. */
  failures: { version: string; error: string }[];
}

export interface Contest {
  versions: string[];
  questions: ContestCase[];
}

/** Compares by code unit, so that the order does not depend on the locale. */
export const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

export const newContestCase = (name: string, request: Value, reference: Value): ContestCase => ({
  name,
  request,
  reference,
  documents: [],
  answers: new Map(),
  failures: [],
});

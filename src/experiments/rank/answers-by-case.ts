import type { Value } from "../../util/value.js";

export interface SourceDocument {
  /** What answers cite it by. */
  id: string | null;
  text: string;
}

/** One case, with what each version said to it. */
export interface ContestCase {
  name: string;
  request: Value;
  /** Null if there is none. */
  reference: Value;
  documents: SourceDocument[];
  /** By version, an answer for each repeat that gave one. */
  answers: Map<string, Value[]>;
  /** What a version's task threw, for each repeat that did. */
  failures: { version: string; error: string }[];
}

export interface Contest {
  versions: string[];
  questions: ContestCase[];
}

/** By code unit, which no locale changes. */
export const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

export const newContestCase = (name: string, request: Value, reference: Value): ContestCase => ({
  name,
  request,
  reference,
  documents: [],
  answers: new Map(),
  failures: [],
});

import { matchesRegex } from "../../../query/compare.js";
import { compiledText } from "../../../query/input-limits.js";
import { compileRegex } from "../../../query/regex.js";
import { YES } from "../../../query/three-valued-logic.js";
import type { Value } from "../../../util/value.js";
import { aroundRedactions, leavesOf, searchable } from "../content.js";
import { shownPattern } from "../match/regex.js";
import { foldCase, plainly } from "../unicode.js";

/** Each source as recorded, and where it is JSON, the texts inside it. */
export const sourceTexts = (sources: Value): string[] => leavesOf(sources).flatMap(searchable);

export const noSourcesNote = (sources: readonly unknown[]): string =>
  sources.length === 0 ? ": nothing was retrieved (name a tool that retrieves in retrieval_tools)" : "";

const normalized = (text: string): string => foldCase(plainly(text));

/** A pattern that ignores case and typography. */
export interface LoosePattern {
  shown: string;
  matches(text: string): boolean;
}

function compileLoose(source: string): LoosePattern {
  // Compile the original first, so that a syntax error refers to the pattern that the user wrote.
  compileRegex(source);
  // Case-folding the whole pattern would turn \S into \s, so the (?i) flag handles ASCII letters.
  const plain = source
    .replace(/\P{ASCII}+/gu, (run) => normalized(run).replace(/[$()*+.?[\\\]^{|}-]/g, "\\$&"))
    .replace(/["`]/g, "'")
    .replace(/~(\w{1,8})~/g, "$1")
    .replace(/\s+/g, " ");
  const regex = compileRegex(plain.replace(/^(?:\(\?[aimsu]+\))?/, "$&(?i)"));
  return {
    shown: shownPattern(source),
    matches(text) {
      const read = aroundRedactions(text, normalized).trim();
      return (
        matchesRegex(read, regex) === YES || (read.endsWith(".") && matchesRegex(read.slice(0, -1), regex) === YES)
      );
    },
  };
}

export const loosePatternSchema = compiledText(compileLoose).describe(
  "RE2 syntax. Case, spacing and the style of quotation marks are ignored.",
);

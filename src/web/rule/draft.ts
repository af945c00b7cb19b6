import { useMemo, useState } from "preact/hooks";
import { Document, isCollection, isScalar, parseDocument, visit } from "yaml";
import type { LocatedProblem } from "../../config/yaml/document.js";
import { ApiError, api, useLoad } from "../api.js";
import type { RuleView } from "../api-types.js";
import { stored } from "../local-storage.js";
import { path } from "../router.js";

const STARTER = `name: tools-succeed
description: No tool call fails.
check:
  NoMatchingSpan: { kind: tool, failed: true }
`;
const TYPING_PAUSE_MS = 600;
const NO_PROBLEMS: LocatedProblem[] = [];

/** What the rule's author wrote, with short innermost collections on one line. */
export function yamlOf(rule: RuleView): string {
  const { version, source, updated_at, error, paused, spent_today, enabled, ...written } = rule;
  const document = new Document({ ...written, ...(enabled === false && { enabled }) });
  visit(document, {
    Collection(_, node) {
      const values = Object.values(node.toJSON());
      const isShort = JSON.stringify(values).length < 48 && !JSON.stringify(values).includes("\\n");
      if (node !== document.contents && isShort && values.every((value) => typeof value !== "object")) node.flow = true;
    },
  });
  return document.toString({ lineWidth: 0 });
}

/** The route that tests the text. A draft without a name is tested under a placeholder name. */
export function trialPath(text: string, rule: RuleView | undefined): string {
  const { contents } = parseDocument(text);
  const name = isCollection(contents) ? contents.get("name", true) : undefined;
  return path`/rules/${rule?.name ?? ((isScalar(name) && name.source) || "unnamed")}/test`;
}

/** The text being edited. It persists across navigation and reloads until it is saved or discarded. */
export function useDraft(rule: RuleView | undefined) {
  const saved = useMemo(() => (rule ? yamlOf(rule) : STARTER), [rule]);
  const kept = useMemo(() => stored("sessionStorage", `draft.${rule?.name ?? ""}`), [rule?.name]);
  const [edit, setEdit] = useState<{ text: string; version?: number } | null>(() => JSON.parse(kept.get() ?? "null"));
  function keep(next: typeof edit) {
    kept.set(next ? JSON.stringify(next) : undefined);
    setEdit(next);
  }
  return {
    text: edit?.text ?? saved,
    changed: edit !== null,
    /** Someone has saved a version since the editing began. */
    overtaken: edit !== null && edit.version !== rule?.version,
    write: (text: string) => keep(text === saved ? null : { text, version: edit?.version ?? rule?.version }),
    discard: () => keep(null),
  };
}

/** The service's validation errors for the text, requested once typing pauses. */
export function useProblems(text: string, rule: RuleView | undefined, changed: boolean): LocatedProblem[] {
  const { error } = useLoad(changed || rule?.error ? text : null, async (signal) => {
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    // No trace is that old, so the rule is checked and nothing is run or spent.
    if (!signal.aborted) await api(trialPath(text, rule), { body: { rule: text, to: "1970-01-02" }, signal });
  });
  return error instanceof ApiError ? error.errors : NO_PROBLEMS;
}

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { LocatedProblem } from "../../config/yaml/document.js";

const LOOK = [
  EditorView.theme({
    "&.cm-focused": { outline: "1.5px solid var(--accent)", outlineOffset: "-1.5px" },
    ".cm-scroller": { font: "12.5px/20px var(--mono)", maxHeight: "560px" },
    ".cm-content": { minHeight: "280px", padding: "12px 0", caretColor: "var(--text)" },
    ".cm-gutters": {
      minWidth: "40px",
      justifyContent: "end",
      border: "none",
      background: "none",
      color: "var(--muted)",
    },
    ".cm-lintRange-error": {
      background: "none",
      textDecoration: "underline wavy var(--fail)",
      textUnderlineOffset: "3px",
    },
    ".cm-tooltip": { maxWidth: "480px", border: "1px solid var(--border-strong)", background: "var(--surface)" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.propertyName, color: "var(--accent)" },
      { tag: tags.string, color: "var(--pass)" },
      { tag: [tags.comment, tags.punctuation], color: "var(--muted)" },
    ]),
  ),
];

/** When the user types over a selection, Chromium adds an inline style, which our Content-Security-Policy rejects. */
const TYPE_OVER = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    if (inputType !== "insertText" || data === null || view.state.selection.main.empty) return false;
    view.dispatch(view.state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
    return true;
  },
});

interface Props {
  text: string;
  problems: readonly LocatedProblem[];
  onChange(text: string): void;
}

/** Tab is not bound, so that it still moves the focus. */
export function YamlEditor({ text, problems, onChange }: Props) {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(null);
  const notify = useRef(onChange);
  notify.current = onChange;

  useLayoutEffect(() => {
    // In a shadow root CodeMirror adopts its style sheet. Elsewhere it would inline it, which our policy forbids.
    const root = host.current?.attachShadow({ mode: "open" });
    editor.current = new EditorView({
      root,
      parent: root,
      doc: text,
      extensions: [
        LOOK,
        TYPE_OVER,
        yaml(),
        history(),
        lineNumbers(),
        keymap.of([...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...historyKeymap]),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": "Rule in YAML" }),
        EditorView.updateListener.of((update) => update.docChanged && notify.current(update.state.doc.toString())),
      ],
    });
    return () => editor.current?.destroy();
  }, []);

  useLayoutEffect(() => {
    const view = editor.current;
    if (view && view.state.doc.toString() !== text)
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
  }, [text]);

  useLayoutEffect(() => {
    const view = editor.current;
    if (!view) return;
    const { doc } = view.state;
    const marks = problems.map(({ line = 1, message }) => {
      const { from, to, text: written } = doc.line(Math.min(line, doc.lines));
      return { from: from + Math.max(0, written.search(/\S/)), to, message, severity: "error" as const };
    });
    view.dispatch(setDiagnostics(view.state, marks));
  }, [problems]);

  return <div ref={host} />;
}

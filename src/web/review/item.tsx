import { useMemo, useState } from "preact/hooks";
import type { ReviewQuestion } from "../../review/question.js";
import type { ReviewItem } from "../../store/review/items.js";
import { formatCount } from "../format.js";
import { useShortcuts } from "../hooks.js";
import { href, path } from "../router.js";
import { Chat, Documents, ToolCalls } from "../trace/content.js";
import { measureOf } from "../trace/human-scores.js";
import { SpanDetail } from "../trace/span-detail.js";
import { treeOf } from "../trace/tree.js";
import { type ScoredTrace, verdictsOf } from "../trace/use-scored-trace.js";
import { Boxed, Fold, Part, Some, ValueView } from "../trace/values.js";
import { Waterfall } from "../trace/waterfall.js";
import { Button } from "../ui/controls.js";
import { Card } from "../ui/layout.js";
import { Notice } from "../ui/states.js";
import { StatusBadge } from "../ui/status.js";
import { once } from "./answers.js";

interface ItemProps {
  item: ReviewItem;
  trace: ScoredTrace;
}

/** Shows what the agent did, without any rule's verdict. */
export function Item({ item, trace }: ItemProps) {
  const tree = useMemo(() => treeOf(trace), [trace]);
  const [key, setKey] = useState<string>();
  const selected = tree.byKey.get(key ?? "");
  const subject = tree.byKey.get(item.span_id ?? "");
  const { input, output, documents, tool_calls: calls, messages, expected_output: expected } = trace.variables;
  return (
    <>
      {!trace.complete && <Notice tone="inconclusive">Some of this trace's spans are missing.</Notice>}
      {subject && (
        <Card title="The span to review">
          <div class="card-body">
            <SpanDetail tree={tree} row={subject} />
          </div>
        </Card>
      )}
      <Card title={subject ? "Its trace" : "The trace to review"} meta={tree.rows[0]?.span.service}>
        <div class="card-body stack">
          <Boxed title="Request" value={input ?? undefined} />
          <Boxed title="Answer" value={output ?? undefined} />
          {expected !== null && <Boxed title="Expected answer" value={expected} />}
          {calls.length > 0 && (
            <Part title="Tool calls">
              <ToolCalls calls={calls} />
            </Part>
          )}
          {documents.length > 0 && (
            <Part title="Context">
              <Documents documents={documents} />
            </Part>
          )}
          {messages.length > 0 && (
            <Fold title={`Messages (${formatCount(messages.length)})`}>
              <Chat messages={messages} />
            </Fold>
          )}
        </div>
      </Card>
      <Waterfall tree={tree} selected={selected ?? subject} onSelect={(row) => setKey(row.key)} />
      {selected && (
        <div class="card card-body">
          <SpanDetail tree={tree} row={selected} />
        </div>
      )}
    </>
  );
}

/** Hidden until asked for, since a reviewer who has seen a verdict tends to repeat it. */
export function Verdicts({ item, trace, questions }: ItemProps & { questions: ReviewQuestion[] }) {
  const [shown, setShown] = useState(false);
  const toggle = () => setShown((last) => !last);
  useShortcuts({ v: once(toggle) });
  const all = verdictsOf(trace.scores).filter(({ span_id }) => !span_id || !item.span_id || span_id === item.span_id);
  const asked = all.filter(({ rule }) => questions.some(({ name }) => name === rule));
  const verdicts = asked.length > 0 ? asked : all;
  const button = (
    <Button variant="ghost" aria-expanded={shown} onClick={toggle}>
      {shown ? "Hide" : "Show"} <kbd>v</kbd>
    </Button>
  );
  return (
    <Card title="The rule's verdict" actions={button}>
      {shown ? (
        <div class="card-body stack">
          {verdicts.length === 0 && <p class="muted">No rule has scored this.</p>}
          <Some of={verdicts} step={10}>
            {(score) => (
              <div key={score.id}>
                <div class="row">
                  <strong class="grow truncate">{score.rule}</strong>
                  <span class="muted truncate">{measureOf(score)}</span>
                  <StatusBadge status={score.status} />
                </div>
                {score.reason && <ValueView value={score.reason} />}
              </div>
            )}
          </Some>
          <a href={href(path`/traces/${item.trace_id}`, { score: verdicts[0]?.id })}>Open the trace</a>
        </div>
      ) : (
        <p class="card-body muted">Hidden, so that it does not sway you.</p>
      )}
    </Card>
  );
}

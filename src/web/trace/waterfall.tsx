import { useId, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Score } from "../../rules/score.js";
import { formatCount, formatDuration, plural } from "../format.js";
import { useShortcuts } from "../hooks.js";
import { Button } from "../ui/controls.js";
import { Icon } from "../ui/icon.js";
import { Card } from "../ui/layout.js";
import { Empty } from "../ui/states.js";
import { Kind, OutcomeBadge } from "./content.js";
import { descendantCount, matching, type Row, revealing, type Tree, unfolded } from "./tree.js";
import { oneLine } from "./values.js";
import { useVirtualRows } from "./virtual-rows.js";

const ROW_HEIGHT = 28;
const DEEPEST_INDENT = 10;

function Bar({ row: { start, call, span, kind }, total }: { row: Row; total: number }) {
  const percent = (seconds: number) => `${total > 0 ? (100 * seconds) / total : 0}%`;
  if (call) return <span class="span-track muted small">seen only in messages</span>;
  const place = { left: `min(${percent(start)}, 100% - 2px)`, width: percent(span.duration) };
  return (
    <span class="span-track">
      <span class={`span-bar kind-${kind}`} style={place} />
    </span>
  );
}

function Mark({ score, row }: { score: Score; row: Row }) {
  const offends = score.status === "fail" && score.span_ids[0] === row.key;
  return (
    <span class={offends ? "span-mark offender" : "span-mark"}>
      {offends && <Icon name="fail" />}
      {offends ? "offender" : "evidence"}
    </span>
  );
}

interface WaterfallProps {
  tree: Tree;
  selected: Row | undefined;
  onSelect(row: Row): void;
  /** This score's evidence is highlighted. */
  score?: Score;
  /** When it changes, the filter is cleared and the evidence is brought into view. */
  turn?: number;
}

export function Waterfall({ tree, selected, onSelect, score, turn }: WaterfallProps) {
  const id = useId();
  const filterBox = useRef<HTMLInputElement>(null);
  const [filter, setFilter] = useState("");
  const [folded, setFolded] = useState<ReadonlySet<string>>(new Set());
  const words = filter.trim();
  const matches = useMemo(() => (words ? matching(tree, words) : undefined), [tree, words]);
  const rows = useMemo(() => matches ?? unfolded(tree, folded), [tree, matches, folded]);
  const spanCount = useMemo(() => tree.rows.filter((row) => !row.call).length, [tree]);
  const list = useVirtualRows(rows.length, ROW_HEIGHT);
  const at = selected ? rows.indexOf(selected) : -1;
  const lit = new Set(score?.span_ids);
  useShortcuts({ "/": () => filterBox.current?.select(), t: () => list.ref.current?.focus() });

  // Unfolding takes a render, so the scroll waits until the row is there.
  const mustScroll = useRef(true);
  function reveal(keys: string[]) {
    setFolded((last) => revealing(tree, last, selected ? [selected.key, ...keys] : keys));
    mustScroll.current = true;
  }
  useLayoutEffect(() => {
    setFilter("");
    reveal([...lit]);
  }, [score?.id, turn]);
  useLayoutEffect(() => reveal([]), [selected?.key]);
  useLayoutEffect(() => {
    if (mustScroll.current) list.scrollTo(Math.max(0, at));
    mustScroll.current = false;
  }, [folded]);

  function changeFilter(text: string) {
    setFilter(text);
    if (text.trim() !== words) reveal([]);
  }

  const canFold = (row: Row) => !words && descendantCount(row) > 0;
  function toggle(row: Row) {
    const next = new Set(folded);
    if (!next.delete(row.key)) next.add(row.key);
    setFolded(next);
    if (selected && selected.index > row.index && selected.index < row.end) onSelect(row);
  }
  function foldAll() {
    setFolded(new Set(tree.rows.filter((row) => row.parent && canFold(row)).map((row) => row.key)));
    const top = tree.rows.findLast((row) => row.depth <= 1 && row.index <= (selected?.index ?? 0));
    if (top) onSelect(top);
  }

  function onKeyDown(event: KeyboardEvent) {
    const goTo = (index: number) => {
      const row = rows[Math.max(0, Math.min(index, rows.length - 1))];
      if (row) onSelect(row);
    };
    const here = rows[at];
    const isOpen = here && canFold(here) ? !folded.has(here.key) : undefined;
    const keys: Record<string, () => void> = {
      ArrowDown: () => goTo(at + 1),
      ArrowUp: () => goTo(at - 1),
      PageDown: () => goTo(at + list.perPage),
      PageUp: () => goTo(at - list.perPage),
      Home: () => goTo(0),
      End: () => goTo(rows.length),
      ArrowRight: () => (here && isOpen === false ? toggle(here) : isOpen && goTo(at + 1)),
      ArrowLeft: () => (here && isOpen ? toggle(here) : !words && here?.parent && onSelect(here.parent)),
    };
    const action = keys[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }

  const controls = (
    <>
      <input
        ref={filterBox}
        type="search"
        aria-label="Filter spans"
        placeholder="Filter spans ( / )"
        value={filter}
        onInput={(event) => changeFilter(event.currentTarget.value)}
        onKeyDown={(event) => {
          if (event.key !== "ArrowDown" && event.key !== "Enter") return;
          event.preventDefault();
          list.ref.current?.focus();
          if (at < 0 && rows[0]) onSelect(rows[0]);
        }}
      />
      <Button variant="ghost" disabled={words !== ""} onClick={folded.size > 0 ? () => setFolded(new Set()) : foldAll}>
        {folded.size > 0 ? "Expand all" : "Collapse all"}
      </Button>
    </>
  );

  return (
    <Card
      title="Spans"
      meta={words ? `${formatCount(rows.length)} matching` : formatCount(spanCount)}
      actions={controls}
    >
      <div class={rows.length > list.perPage ? "span-axis inset" : "span-axis"} aria-hidden="true">
        <span />
        <span class="span-ticks">
          {[0, 0.25, 0.5, 0.75].map((share) => (
            <span key={share}>{formatDuration(share * tree.duration)}</span>
          ))}
        </span>
      </div>
      <div
        ref={list.ref}
        class={`waterfall tone-${score?.status ?? "info"}`}
        role="tree"
        aria-label="Spans"
        aria-activedescendant={at >= list.first && at < list.end ? `${id}-${at}` : undefined}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        <div style={{ height: `${rows.length * ROW_HEIGHT}px`, paddingTop: `${list.first * ROW_HEIGHT}px` }}>
          {rows.slice(list.first, list.end).map((row, offset) => (
            // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree has the focus and the keys
            <div
              key={row.key}
              id={`${id}-${list.first + offset}`}
              class={lit.has(row.key) ? "span-row lit" : "span-row"}
              style={{ height: `${ROW_HEIGHT}px` }}
              role="treeitem"
              aria-level={row.depth + 1}
              aria-selected={row === selected}
              aria-expanded={canFold(row) ? !folded.has(row.key) : undefined}
              onClick={(event) =>
                canFold(row) && (event.target as Element).closest(".span-fold") ? toggle(row) : onSelect(row)
              }
            >
              <span class="span-label" style={{ "--depth": Math.min(row.depth, DEEPEST_INDENT) }}>
                <span class="span-fold">{canFold(row) && <Icon name="right" />}</span>
                <Kind kind={row.kind} />
                <span class="span-name truncate" title={oneLine(row.name)}>
                  {oneLine(row.name)}
                </span>
                {row.depth > DEEPEST_INDENT && <span class="tag">depth {formatCount(row.depth)}</span>}
                {canFold(row) && folded.has(row.key) && <span class="tag">{plural(descendantCount(row), "step")}</span>}
                <OutcomeBadge outcome={row.outcome} stopped={row.stopped} />
                {score && lit.has(row.key) && <Mark score={score} row={row} />}
              </span>
              {/* A stopped call did not run, so its reason takes the place of its bar. */}
              {row.stopped ? (
                <span class="muted small truncate stop-reason" title={row.stopped}>
                  {oneLine(row.stopped)}
                </span>
              ) : (
                <Bar row={row} total={tree.duration} />
              )}
              <span class="span-time">{formatDuration(row.call ? null : row.span.duration)}</span>
            </div>
          ))}
        </div>
      </div>
      {rows.length === 0 && <Empty title="No span matches">Try a name, kind, model, service, id or “failed”.</Empty>}
    </Card>
  );
}

import type { ComponentChildren } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Value, ValueMap } from "../../util/value.js";
import { formatCount, plural } from "../format.js";

const FIRST_CHARACTERS = 1500;
const LINE_CHARACTERS = 56;
const MOST_COLOURED = 20_000;
// Only ever run on the output of JSON.stringify, in which each string but one that we cut is closed.
const TOKEN = /("(?:[^"\\]|\\.)*"?:?)/;

function coloured(json: string): ComponentChildren {
  if (json.length > MOST_COLOURED) return json;
  return json
    .split(TOKEN)
    .map((part, index) =>
      index % 2 === 0 ? part : <span class={part.endsWith('":') ? "json-key" : "json-text"}>{part}</span>,
    );
}

/** JSON that fits on a line stays on one. */
function textOf(value: Value): string {
  if (typeof value === "string") return value;
  const json = JSON.stringify(value, null, 2);
  const line = json.length < 2 * LINE_CHARACTERS ? json.replaceAll(/\n */g, " ") : json;
  return line.length <= LINE_CHARACTERS ? line : json;
}

/** Any recorded value as text. A long one is shown in part until the user asks for the rest. */
export function ValueView({ value, code = false }: { value: Value | undefined; code?: boolean }) {
  const [whole, setWhole] = useState(false);
  const isText = typeof value === "string";
  const text = useMemo(() => textOf(value ?? null), [value]);
  if (value === undefined) return <span class="muted">Not recorded</span>;
  if (text === "") return <span class="muted">Empty</span>;
  const shown = whole ? text : text.slice(0, FIRST_CHARACTERS);
  return (
    <div class="value">
      {isText && !code ? <p>{shown}</p> : <pre>{isText ? shown : coloured(shown)}</pre>}
      {text.length > FIRST_CHARACTERS && (
        <button type="button" class="text-button" onClick={() => setWhole(!whole)}>
          {whole ? "Show less" : `Show all ${plural(text.length, "character")}`}
        </button>
      )}
    </div>
  );
}

export const oneLine = (value: Value | undefined): string =>
  (typeof value === "string" ? value : (JSON.stringify(value) ?? "")).slice(0, 200);

interface SomeProps<Item> {
  of: readonly Item[];
  step?: number;
  /** The index of an item that is always shown, whatever its position. */
  keep?: number;
  children(item: Item, index: number): ComponentChildren;
}

/** The start of a list that may be very long, and more on request. */
export function Some<Item>({ of: items, step = 50, keep = -1, children }: SomeProps<Item>) {
  const [count, setCount] = useState(step);
  const shown = items.slice(0, count).map(children);
  const kept = items[keep];
  if (kept !== undefined && keep >= count) shown.push(children(kept, keep));
  return (
    <>
      {shown}
      {items.length > shown.length && (
        <button type="button" class="text-button more" onClick={() => setCount(count * 2)}>
          Show more ({formatCount(items.length - shown.length)} left)
        </button>
      )}
    </>
  );
}

export const Pairs = ({ of: map }: { of: ValueMap }) => (
  <div class="pairs">
    <Some of={Object.entries(map)}>
      {([key, value]) => (
        <dl key={key}>
          <dt class="mono">{key}</dt>
          <dd>
            <ValueView value={value} code />
          </dd>
        </dl>
      )}
    </Some>
  </div>
);

/** Short facts in a line. Those without a value are left out. */
export const Facts = ({ of: facts }: { of: Record<string, ComponentChildren> }) => (
  <dl class="facts">
    {Object.entries(facts)
      .filter(([, fact]) => fact)
      .map(([name, fact]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{fact}</dd>
        </div>
      ))}
  </dl>
);

export const Part = ({ title, children }: { title: string; children: ComponentChildren }) => (
  <section class="part" aria-label={title}>
    <h3>{title}</h3>
    {children}
  </section>
);

export const Boxed = ({ title, value, code }: { title: string; value: Value | undefined; code?: boolean }) => (
  <Part title={title}>
    <div class="box">
      <ValueView value={value} code={code} />
    </div>
  </Part>
);

/** Its content is built only once it is open. */
export function Fold(props: { title: ComponentChildren; open?: boolean; children: ComponentChildren }) {
  const [open, setOpen] = useState(props.open ?? false);
  return (
    <details class="fold" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{props.title}</summary>
      {open && <div class="stack">{props.children}</div>}
    </details>
  );
}

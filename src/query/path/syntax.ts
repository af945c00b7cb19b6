import { InputError } from "../../util/errors.js";
import { parseJson } from "../../util/json.js";
import { clip, type Value } from "../../util/value.js";
import type { Slice } from "./slice.js";

/** Consecutive keys and indexes. They stay together because one flattened key may cover several of them. */
export type Keys = { type: "keys"; keys: string[] };

type Selector = Keys | { type: "wildcard" } | ({ type: "slice" } & Slice) | { type: "filter"; filter: Filter };

export type Segment =
  | Selector
  | { type: "union"; choices: Selector[] }
  /** `..`: the value and everything nested in it. Another segment always follows. */
  | { type: "descent" };

export type Operand = { literal: Value } | { relative: Segment[] };
export type Comparator = "==" | "!=" | "<" | "<=" | ">" | ">=";
export type Filter =
  | { type: "and" | "or"; parts: Filter[] }
  | { type: "not"; part: Filter }
  | { type: "truthy"; operand: Operand }
  | { type: "compare"; left: Operand; comparator: Comparator; right: Operand };

// Each `..` and each list of keys multiplies the targets, so a path may hold only a few.
const LIMITS = { characters: 1000, descents: 2, unions: 4, repeats: 16 };

const NAME = /[^\s.[\]()'"*,=!<>&|^~?;`{}\\]+/y;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/y;
const SLICE = /(?:-?\d+)?\s*:\s*(?:-?\d+)?\s*(?::\s*(?:-?\d+)?)?/y;
/** A key may hold these signs, but `@.a+1` and `@.a-@.b` are not meant as keys. */
const ARITHMETIC = /[^\s.[\]()'"=!<>&|]+(?:[+%]\d+(?![\w-])|[-+/%]@\.)/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };
const COMPARISONS_ONLY = "a filter holds only comparisons such as @.score > 0.5, joined by &&, || and !";

const unquote = (quoted: string): string =>
  quoted
    .slice(1, -1)
    .replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_all, hex: string | undefined, char: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[char] ?? char),
    );

const keysOf = (name: string): Keys => ({ type: "keys", keys: name.split(".") });

/** How often a segment can select the same value. */
function repeatsOf(segment: Segment): number {
  if (segment.type !== "union") return 1;
  const names = segment.choices.flatMap((choice) => (choice.type === "keys" ? choice.keys.join(".") : []));
  const sameName = Math.max(0, ...names.map((name) => names.filter((other) => other === name).length));
  return sameName + segment.choices.length - names.length;
}

/** RFC 9535 without its functions and nested queries, and with the extensions in docs/reference/queries.md. */
class Parser {
  private at = 0;
  private inFilter = false;

  constructor(private readonly source: string) {}

  path(): Segment[] {
    if (this.source.length > LIMITS.characters) this.reject(`it is over ${LIMITS.characters} characters. Shorten it`);
    if (this.source === "") this.reject("it is empty. Write one such as $.arguments.order_id");
    const rooted = this.take(/\$(?=\s*[.[]|$)|(?=[.[])/y) !== undefined;
    const segments = this.segments(rooted ? [] : [this.dotted()]);
    if (this.at < this.source.length) this.expected(`"." or "["; write an unusual key as ['the key']`);
    const count = (type: Segment["type"]) => segments.filter((segment) => segment.type === type).length;
    if (count("descent") > LIMITS.descents) this.reject(`it has ".." over ${LIMITS.descents} times. Name the keys`);
    if (count("union") > LIMITS.unions) this.reject(`it has over ${LIMITS.unions} lists of keys. Use [*] for some`);
    if (segments.reduce((product, segment) => product * repeatsOf(segment), 1) > LIMITS.repeats)
      this.reject(`its lists could select one value over ${LIMITS.repeats} times. Shorten them`);
    return segments;
  }

  private segments(segments: Segment[]): Segment[] {
    for (;;) {
      this.take(/\s+(?=[.[])/y);
      const dots = this.take(/\.\.?/y);
      if (dots === "..") segments.push({ type: "descent" });
      const next = this.take(/\[\s*/y) ? this.bracketed() : dots ? this.dotted() : undefined;
      if (!next) return segments;
      const last = segments.at(-1);
      // A negative index never appears in a flattened key, so the list has to be rebuilt first.
      if (last?.type === "keys" && next.type === "keys" && !/^-\d+$/.test(next.keys[0] ?? "")) {
        last.keys.push(...next.keys);
      } else segments.push(next);
    }
  }

  private dotted(): Segment {
    if (this.take(/\*/y)) return { type: "wildcard" };
    if (this.inFilter && this.take(ARITHMETIC)) this.reject(`${COMPARISONS_ONLY}; write an unusual key as ['the key']`);
    return keysOf(this.take(NAME) ?? this.expected("a key"));
  }

  private bracketed(): Segment {
    const first = this.selector();
    const choices = [first];
    while (this.take(/\s*,\s*/y)) choices.push(this.selector());
    if (!this.take(/\s*\]/y)) this.expected(choices.at(-1)?.type === "filter" ? `"]": ${COMPARISONS_ONLY}` : `"]"`);
    return choices.length === 1 ? first : { type: "union", choices };
  }

  private selector(): Selector {
    if (this.take(/\*/y)) return { type: "wildcard" };
    if (this.take(/\?/y)) return this.filter();
    if (this.take(/\(|[@$]\./y))
      this.reject("a path cannot hold a script or another path. For the last item, write [-1]");
    const slice = this.take(SLICE);
    if (slice) return this.slice(slice);
    const quoted = this.take(QUOTED);
    return keysOf(
      quoted ? unquote(quoted) : (this.take(NAME) ?? this.expected("an index, a quoted key, * or a filter")),
    );
  }

  private slice(text: string): Selector {
    const [start, end, step = 1] = text.split(":").map((part) => (part.trim() ? Number(part) : undefined));
    // These two are valid in RFC 9535, but can only be mistakes.
    if (step === 0) this.reject("a slice with a step of 0 is empty. Leave the step out to take every item");
    if (end === 0 && step > 0) this.reject("a slice that ends at 0 is empty. Leave the end out to take the rest");
    return { type: "slice", start, end, step };
  }

  private filter(): Selector {
    this.inFilter = true;
    const filter = this.joined("or");
    this.inFilter = false;
    return { type: "filter", filter };
  }

  private joined(type: "and" | "or"): Filter {
    const parts: Filter[] = [];
    do parts.push(type === "or" ? this.joined("and") : this.comparison());
    while (this.take(type === "or" ? /\s*\|\|/y : /\s*&&/y));
    return { type, parts };
  }

  private comparison(): Filter {
    if (this.take(/\s*!/y)) return { type: "not", part: this.comparison() };
    if (this.take(/\s*\(/y)) {
      const inner = this.joined("or");
      if (!this.take(/\s*\)/y)) this.expected(`")": ${COMPARISONS_ONLY}`);
      return inner;
    }
    const left = this.operand();
    const comparator = this.take(/\s*(?:[=!]==?|[<>]=?)/y)?.trim();
    if (!comparator) return { type: "truthy", operand: left };
    return { type: "compare", left, comparator: comparator.slice(0, 2) as Comparator, right: this.operand() };
  }

  private operand(): Operand {
    this.take(/\s*/y);
    if (this.take(/@/y)) {
      const relative = this.segments([]);
      if (relative.some(({ type }) => type !== "keys")) this.reject("a path in a filter holds only keys and indexes");
      return { relative };
    }
    const quoted = this.take(QUOTED);
    if (quoted) return { literal: unquote(quoted) };
    const literal = this.take(/true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y);
    return { literal: parseJson(literal ?? this.expected(`@, a number or quoted text: ${COMPARISONS_ONLY}`)) };
  }

  private take(token: RegExp): string | undefined {
    token.lastIndex = this.at;
    const text = token.exec(this.source)?.[0];
    this.at += text?.length ?? 0;
    return text;
  }

  private expected(what: string): never {
    const place = this.at < this.source.length ? `at character ${this.at + 1}` : "at its end";
    return this.reject(`${place}, expected ${what}`);
  }

  private reject(why: string): never {
    throw new InputError("invalid_path", `Cannot read the path "${clip(this.source, 100)}": ${why}.`);
  }
}

export const parsePath = (source: string): Segment[] => new Parser(source.trim()).path();

import { InputError } from "../../util/errors.js";
import { parseJson } from "../../util/json.js";
import { clip, type Value } from "../../util/value.js";

/** Consecutive keys and indexes. They stay together because one flattened key may cover several of them. */
export type Keys = { type: "keys"; keys: string[] };

export type Segment =
  | Keys
  | { type: "union"; choices: Keys[] }
  /** A wildcard or a slice, as `jsonpath-plus` reads it. */
  | { type: "range"; selector: string }
  | { type: "filter"; filter: Filter }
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
const LIMITS = { characters: 1000, descents: 2, unions: 4 };

const NAME = /[^\s.[\]()'"*,=!<>&|^~?;`{}\\]+/y;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };
const COMPARISONS_ONLY = "a filter holds only comparisons such as @.score > 0.5, joined by &&, || and !";

const unquote = (quoted: string): string =>
  quoted
    .slice(1, -1)
    .replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_all, hex: string | undefined, char: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[char] ?? char),
    );

const keysOf = (name: string): Keys => ({ type: "keys", keys: name.split(".") });

/** `jsonpath-plus` accepts nearly any text and reads filters as JavaScript, so paths are parsed here. */
class Parser {
  private at = 0;

  constructor(private readonly source: string) {}

  path(): Segment[] {
    if (this.source.length > LIMITS.characters) this.reject(`it is over ${LIMITS.characters} characters. Shorten it`);
    if (this.source === "") this.reject("it is empty. Write one such as $.arguments.order_id");
    const rooted = this.take(/\$(?=[.[]|$)|(?=[.[])/y) !== undefined;
    const segments = this.segments(rooted ? [] : [this.dotted()]);
    if (this.at < this.source.length) this.expected(`"." or "["; write an unusual key as ['the key']`);
    const count = (type: Segment["type"]) => segments.filter((segment) => segment.type === type).length;
    if (count("descent") > LIMITS.descents) this.reject(`it has ".." over ${LIMITS.descents} times. Name the keys`);
    if (count("union") > LIMITS.unions) this.reject(`it has over ${LIMITS.unions} lists of keys. Use [*] for some`);
    return segments;
  }

  private segments(segments: Segment[]): Segment[] {
    for (;;) {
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
    if (this.take(/\*/y)) return { type: "range", selector: "*" };
    return keysOf(this.take(NAME) ?? this.expected("a key"));
  }

  private bracketed(): Segment {
    const segment = this.selector();
    if (!this.take(/\s*\]/y)) this.expected(segment.type === "filter" ? `"]": ${COMPARISONS_ONLY}` : `"]"`);
    return segment;
  }

  private selector(): Segment {
    if (this.take(/\*/y)) return { type: "range", selector: "*" };
    if (this.take(/\?/y)) return { type: "filter", filter: this.joined("or") };
    if (this.take(/\(/y)) this.reject("a path cannot hold a script. For the last item, write [-1]");
    const slice = this.take(/(?:-?\d+)?\s*:\s*(?:-?\d+)?\s*(?::\s*-?\d*)?/y)?.replace(/\s/g, "");
    if (slice) {
      const [, end, step] = slice.split(":");
      if (step && !(Number(step) > 0)) this.reject("a slice's step must be 1 or more");
      if (end && Number(end) === 0) this.reject("a slice that ends at 0 is empty. Leave the end out to take the rest");
      return { type: "range", selector: slice };
    }
    const names = new Set<string>();
    do {
      const quoted = this.take(QUOTED);
      names.add(quoted ? unquote(quoted) : (this.take(NAME) ?? this.expected("an index, a quoted key, * or a filter")));
    } while (this.take(/\s*,\s*/y));
    const choices = [...names].map(keysOf);
    return choices.length === 1 && choices[0] ? choices[0] : { type: "union", choices };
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

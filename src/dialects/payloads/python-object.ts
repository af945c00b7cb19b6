import { emptyMap, type Value, type ValueMap } from "../../util/value.js";
import { pythonLiteralAt } from "./python.js";

const MAX_DEPTH = 12;
const MAX_LENGTH = 1_000_000;

/** Reads the `repr` of dataclasses and Pydantic models, such as `Result(content=[Text(text='a')], ok=True)`. */
class ReprParser {
  at = 0;

  constructor(private readonly text: string) {}

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  /** `name=value` pairs, with commas or only spaces between them. */
  fields(depth: number): ValueMap | undefined {
    const map = emptyMap();
    for (let name = this.take(/,?\s*(\w+)=/y); name; name = this.take(/,?\s*(\w+)=/y)) {
      const value = this.value(depth + 1);
      if (value === undefined) return undefined;
      map[name[1] ?? ""] = value;
    }
    return map;
  }

  /** A value that cannot be read, such as a dict with a datetime in it, as its text. */
  private bracketed(): string | undefined {
    const start = this.at;
    if (!this.take(/(?:[A-Za-z_][\w.]*)?[({]/y)) return undefined;
    for (let open = 1; open > 0; ) {
      const token = this.take(/'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|[^'"(){}]+|[(){}]/sy)?.[0];
      if (token === undefined) return undefined;
      if (token === "(" || token === "{") open++;
      else if (token === ")" || token === "}") open--;
    }
    return this.text.slice(start, this.at);
  }

  value(depth: number): Value | undefined {
    if (depth > MAX_DEPTH) return undefined;
    if (this.take(/[A-Za-z_][\w.]*\((?=\w+=|\))/y)) {
      const fields = this.fields(depth);
      return this.take(/\)/y) ? fields : undefined;
    }
    const literal = pythonLiteralAt(this.text, this.at);
    if (literal) {
      this.at = literal.end;
      return literal.value;
    }
    if (!this.take(/\[/y)) return this.take(/<[^<>]*>/y)?.[0] ?? this.bracketed();
    const items: Value[] = [];
    while (!this.take(/\s*\]/y)) {
      const item = this.value(depth + 1);
      if (item === undefined) return undefined;
      items.push(item);
      this.take(/,\s*/y);
    }
    return items;
  }
}

/** The items of a printed list of Python objects, or undefined if the text is anything else. */
export function pythonObjects(text: string): Value[] | undefined {
  if (text.length > MAX_LENGTH || !/^\[[A-Z]\w*\(\w+=/.test(text)) return undefined;
  const items = new ReprParser(text).value(0);
  return Array.isArray(items) ? items : undefined;
}

/** The fields of a printed Python object, or undefined if the text is anything else. */
export function pythonObject(text: string): ValueMap | undefined {
  if (text.length > MAX_LENGTH || !/^(?:[A-Z]\w*\()?\w+=/.test(text)) return undefined;
  const parser = new ReprParser(text);
  const value = /^\w+=/.test(text) ? parser.fields(0) : parser.value(0);
  return parser.at === text.trimEnd().length ? (value as ValueMap | undefined) : undefined;
}

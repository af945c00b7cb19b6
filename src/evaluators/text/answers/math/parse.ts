import {
  type Amount,
  absolute,
  add,
  decimal,
  divide,
  factorial,
  fraction,
  multiply,
  negate,
  power,
  subtract,
  toFloat,
} from "./number.js";

/** An expression, as a function from the values of its variables to its value. */
export type Formula = (variable: (name: string) => Amount) => Amount;

const MAX_DEPTH = 40;

const inFloats = (apply: (x: number) => number) => (a: Amount) => apply(toFloat(a));
const FUNCTIONS = new Map<string, (a: Amount) => Amount>([
  ["arcsin", inFloats(Math.asin)],
  ["arccos", inFloats(Math.acos)],
  ["arctan", inFloats(Math.atan)],
  ["sin", inFloats(Math.sin)],
  ["cos", inFloats(Math.cos)],
  ["tan", inFloats(Math.tan)],
  ["sec", inFloats((x) => 1 / Math.cos(x))],
  ["csc", inFloats((x) => 1 / Math.sin(x))],
  ["cot", inFloats((x) => 1 / Math.tan(x))],
  ["exp", inFloats(Math.exp)],
  ["ln", inFloats(Math.log)],
  ["log", inFloats(Math.log10)],
  ["abs", absolute],
]);
const GREEK = ["alpha", "beta", "gamma", "theta", "lambda", "phi", "omega"];

/** The names of functions and symbols, as regular expression alternatives. */
export const NAMES = [...FUNCTIONS.keys(), ...GREEK, "sqrt", "frac", "binom", "pi"].join("|");

const NAME = new RegExp(NAMES, "g");
const TOKEN = new RegExp(
  String.raw`(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,4})?|${NAMES}|[a-zA-Z](?:_(?:\w|\{\w{1,9}\}))?|\S`,
  "g",
);
const CLOSERS = new Map([
  ["(", ")"],
  ["{", "}"],
  ["[", "]"],
]);

/** Letters side by side are a product, unless they look like a word. */
export const hasWord = (text: string): boolean =>
  /[a-z]{4}|\b(?:yes|no|not|or|and|is|the|to|of|in|it|so|one|two|six|ten)\b/i.test(text.replace(NAME, " "));

class ParseError extends Error {}

const constant =
  (amount: Amount): Formula =>
  () =>
    amount;
const unary =
  (apply: (a: Amount) => Amount, a: Formula): Formula =>
  (at) =>
    apply(a(at));
const binary =
  (apply: (a: Amount, b: Amount) => Amount, a: Formula, b: Formula): Formula =>
  (at) =>
    apply(a(at), b(at));

const root = (a: Amount, degree: Amount) => power(a, divide(fraction(1n), degree));
const choose = (n: Amount, k: Amount) => divide(factorial(n), multiply(factorial(k), factorial(subtract(n, k))));
const logarithm = (a: Amount, base: Amount) => Math.log(toFloat(a)) / Math.log(toFloat(base));
const isNumber = (token: string) => /^\.?\d/.test(token);

class Parser {
  private at = 0;
  private depth = 0;
  private inBars = false;

  constructor(private readonly tokens: string[]) {}

  whole(): Formula {
    const formula = this.sum();
    if (this.next !== "") throw new ParseError();
    return formula;
  }

  private get next(): string {
    return this.tokens[this.at] ?? "";
  }

  private take(token: string): boolean {
    const found = this.next === token;
    if (found) this.at++;
    return found;
  }

  private until(closer: string): Formula {
    const formula = this.sum();
    if (!this.take(closer)) throw new ParseError();
    return formula;
  }

  private sum(): Formula {
    for (let left = this.product(); ; ) {
      if (this.take("+")) left = binary(add, left, this.product());
      else if (this.take("-")) left = binary(subtract, left, this.product());
      else return left;
    }
  }

  private product(): Formula {
    for (let left = this.signed(); ; ) {
      if (this.take("*")) left = binary(multiply, left, this.signed());
      else if (this.take("/")) left = binary(divide, left, this.signed());
      else if (/^[a-zA-Z({[]/.test(this.next) || (this.next === "|" && !this.inBars)) {
        left = binary(multiply, left, this.signed());
      } else return left;
    }
  }

  private signed(): Formula {
    return this.nested(() => {
      if (this.take("-")) return unary(negate, this.signed());
      if (this.take("+")) return this.signed();
      const atom = this.atom();
      const base = this.take("!") ? unary(factorial, atom) : atom;
      return this.take("^") ? binary(power, base, this.signed()) : base;
    });
  }

  private nested(read: () => Formula): Formula {
    if (++this.depth > MAX_DEPTH) throw new ParseError();
    const formula = read();
    this.depth--;
    return formula;
  }

  private argument(): Formula {
    return this.nested(() => this.atom());
  }

  private call(name: string, apply: (a: Amount) => Amount): Formula {
    const base = name === "log" && this.take("_") ? this.argument() : undefined;
    // sin^{-1} may be the inverse or the reciprocal.
    if (this.next === "^" && this.tokens.slice(this.at + 1, this.at + 3).includes("-")) throw new ParseError();
    const exponent = this.take("^") ? this.argument() : undefined;
    const bracketed = CLOSERS.has(this.next);
    let input = bracketed ? this.argument() : this.signed();
    while (!bracketed && /^[a-zA-Z]/.test(this.next) && !FUNCTIONS.has(this.next)) {
      input = binary(multiply, input, this.signed());
    }
    const value = base ? binary(logarithm, input, base) : unary(apply, input);
    return exponent ? binary(power, value, exponent) : value;
  }

  private atom(): Formula {
    const token = this.next;
    this.at++;
    const closer = CLOSERS.get(token);
    const apply = FUNCTIONS.get(token);
    if (closer) return this.until(closer);
    if (apply) return this.call(token, apply);
    if (isNumber(token)) return constant(decimal(token));
    if (token === "pi" || token === "e") return constant(token === "e" ? Math.E : Math.PI);
    if (token === "frac" || token === "binom") {
      return binary(token === "frac" ? divide : choose, this.argument(), this.argument());
    }
    if (token === "sqrt") {
      const degree = this.take("[") ? this.until("]") : constant(fraction(2n));
      return binary(root, this.argument(), degree);
    }
    if (token === "|" && !this.inBars) {
      this.inBars = true;
      const inside = this.until("|");
      this.inBars = false;
      return unary(absolute, inside);
    }
    if (!/^[a-zA-Z]/.test(token)) throw new ParseError();
    const name = token.replace(/[{}]/g, "");
    return (variable) => variable(name);
  }
}

export function parseFormula(text: string): Formula | undefined {
  if (hasWord(text)) return undefined;
  try {
    return new Parser(text.match(TOKEN) ?? []).whole();
  } catch (error) {
    if (error instanceof ParseError) return undefined;
    throw error;
  }
}

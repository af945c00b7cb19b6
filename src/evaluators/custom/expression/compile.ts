// The library only parses CEL. Its evaluator is not used, because it treats integers and JSON numbers as different
// types, runs `matches` on a backtracking engine, has no work limit, and cannot represent missing evidence.
import { createRequire } from "node:module";
import type { ASTNode, Environment, ParseError } from "@marcbachmann/cel-js";
import { compileRegex } from "../../../query/regex.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { InputError, messageOf } from "../../../util/errors.js";
import { emptyMap, exactInteger, field, type Value } from "../../../util/value.js";
import {
  atLeast,
  attempt,
  type Charge,
  type Datum,
  exact,
  Halt,
  itemsOf,
  known,
  listOf,
  mistyped,
  some,
  truthOf,
} from "./datum.js";
import { FUNCTIONS, search } from "./functions.js";
import { fieldOf, indexed, OPERATORS, parseIfJson } from "./operators.js";

/** One evaluation. */
export interface CelEvaluation {
  /** The variables, and what comprehensions have bound. */
  names: Map<string, Datum>;
  charge: Charge;
  /** The values that were read, keyed by the source text of the subexpression. */
  read: Map<string, Value>;
  /** The items that decided an `all` or an `exists`. */
  witnesses: Value[];
}

type Step = (run: CelEvaluation) => Datum;

interface CelScope {
  source: string;
  /** The variables that the expression names. */
  free: Set<string>;
  /** Its quoted texts. */
  texts: Set<string>;
  bound: readonly string[];
  fields: Program["fields"];
  /** The variable that a bound name stands for, or for one of whose items. */
  origins: ReadonlyMap<string, string | undefined>;
}

export interface Program {
  source: string;
  variables: string[];
  texts: string[];
  /** The fields that it reads on a variable or on its items, as far as the text shows. */
  fields: (readonly [variable: string, key: string])[];
  evaluate: Step;
}

const MACROS = ["all", "exists", "exists_one", "filter", "map"];

function reject(source: string, at: number, message: string): never {
  const lines = source.slice(0, at).split("\n");
  const place = `${source.trim().includes("\n") ? `line ${lines.length}, ` : ""}column ${(lines.at(-1)?.length ?? 0) + 1}`;
  throw new InputError(
    "invalid_expression",
    `The expression has an error at ${place}: ${message.replace(/\.?$/, message.endsWith("?") ? "" : ".")}`,
  );
}

function originOf(node: ASTNode, scope: CelScope): string | undefined {
  if (node.op === "id") return scope.origins.has(node.args) ? scope.origins.get(node.args) : node.args;
  if (node.op === "rcall" && node.args[0] === "filter") return originOf(node.args[1], scope);
  return node.op === "[]" && quotedKey(node.args[1]) === undefined ? originOf(node.args[0], scope) : undefined;
}

const quotedKey = (node: ASTNode) => (node.op === "value" && typeof node.args === "string" ? node.args : undefined);

function noteField(holder: ASTNode, key: string | undefined, scope: CelScope): void {
  const origin = originOf(holder, scope);
  if (origin !== undefined && key !== undefined) scope.fields.push([origin, key]);
}

/** Compiles `body` with one more name in scope, to be run with a value for it. */
function binding(
  variable: ASTNode,
  from: ASTNode,
  body: ASTNode,
  scope: CelScope,
): (run: CelEvaluation, item: Datum) => Datum {
  if (variable.op !== "id") return reject(scope.source, variable.start, "Expected a name for the item, such as `call`");
  const name = variable.args;
  const origins = new Map(scope.origins).set(name, originOf(from, scope));
  const step = compile(body, { ...scope, bound: [...scope.bound, name], origins });
  return (run, item) => {
    const outer = run.names.get(name);
    run.names.set(name, item);
    try {
      return step(run);
    } finally {
      if (outer) run.names.set(name, outer);
    }
  };
}

function comprehension(
  macro: string,
  range: Step,
  [from, variable, ...bodies]: [ASTNode, ASTNode, ...ASTNode[]],
  scope: CelScope,
): Step {
  const steps = bodies.map((body) => binding(variable, from, body, scope));
  const transform = macro === "map" ? steps.pop() : undefined;
  const holds = (run: CelEvaluation, item: Datum) => steps.every((step) => truthOf(step(run, item)));
  return (run) => {
    const list = parseIfJson(range(run), run.charge);
    const items = itemsOf(list, run.charge);
    if (macro === "all" || macro === "exists") {
      const wanted = macro === "exists";
      const decides = (item: Datum) => {
        const decisive = holds(run, item) === wanted;
        if (decisive && scope.bound.length === 0) run.witnesses.push(item.value);
        return decisive;
      };
      return { value: some(items, decides, list.gap) === wanted };
    }
    let { gap } = list;
    const kept = items.flatMap((item) => {
      const result = attempt(() => (holds(run, item) ? [transform?.(run, item) ?? item] : []));
      if (!(result instanceof Halt)) return result;
      if (result.status === "error") throw result;
      gap ??= result.why;
      return [];
    });
    if (macro !== "exists_one") return listOf(kept, gap);
    return OPERATORS["=="](atLeast(kept.length, gap), { value: 1 }, run.charge);
  };
}

function call(node: ASTNode, name: string, [subject, ...rest]: ASTNode[], scope: CelScope): Step {
  const wrong = (message: string) => reject(scope.source, node.start, message);
  const [first, second, third] = rest;
  if (name === "bind" && subject?.op === "id" && subject.args === "cel" && first && second && third) {
    const [value, body] = [compile(second, scope), binding(first, second, third, scope)];
    return (run) => body(run, value(run));
  }
  const builtin = FUNCTIONS.get(name);
  const names = [...FUNCTIONS.keys(), "matches", "has", ...MACROS];
  if (!names.includes(name)) return wrong(unknownName("function", name, names));
  if (!subject) return wrong(`${name}() needs an argument`);

  if (name === "has") {
    if (subject.op !== "." || first) return wrong("has() takes one field, as in has(call.arguments.order_id)");
    noteField(...subject.args, scope);
    const [holder, key] = [compile(subject.args[0], scope, true), subject.args[1]];
    return (run) => {
      const map = parseIfJson(holder(run), run.charge);
      const own = map.fields?.get(key);
      if (own) known(own);
      if ((field(map.value, key) ?? null) !== null) return { value: true };
      exact(map);
      return { value: false };
    };
  }
  const target = compile(subject, scope, name === "size");
  if (name === "matches") {
    if (first?.op !== "value" || typeof first.args !== "string" || second)
      return wrong("matches() takes one quoted pattern");
    const regex = compileRegex(first.args);
    return (run) => search(target(run), regex.test, (steps) => run.charge(steps * 4));
  }
  if (!builtin) {
    if (!first || !second || rest.length > (name === "map" ? 3 : 2))
      return wrong(`Write it as list.${name}(item, expression)`);
    return comprehension(name, target, [subject, first, ...rest.slice(1)], scope);
  }
  const [least, most] = builtin.takes;
  if (rest.length < least || rest.length > most)
    return wrong(`${name}() has too ${rest.length < least ? "few" : "many"} arguments`);
  const args = rest.map((arg) => compile(arg, scope));
  return (run) =>
    builtin.call(
      target(run),
      args.map((arg) => arg(run)),
      run.charge,
    );
}

const isNull = (node: ASTNode) => node.op === "value" && node.args === null;

function build(node: ASTNode, scope: CelScope): Step {
  switch (node.op) {
    case "value": {
      const value = typeof node.args === "bigint" ? exactInteger(node.args) : node.args;
      if (typeof value === "object" && value !== null)
        return reject(scope.source, node.start, "Use plain numbers and text");
      if (typeof value === "string") scope.texts.add(value);
      return () => ({ value });
    }
    case "id":
      if (!scope.bound.includes(node.args)) scope.free.add(node.args);
      return (run) => known(run.names.get(node.args) as Datum);
    case ".": {
      noteField(...node.args, scope);
      const holder = compile(node.args[0], scope, true);
      return (run) => fieldOf(parseIfJson(holder(run), run.charge), node.args[1], run.charge);
    }
    case "[]": {
      noteField(node.args[0], quotedKey(node.args[1]), scope);
      const [holder, index] = [compile(node.args[0], scope, true), compile(node.args[1], scope)];
      return (run) => indexed(parseIfJson(holder(run), run.charge), index(run), run.charge);
    }
    case ".?":
    case "[?]":
      return reject(scope.source, node.start, "Test an optional key with has()");
    case "call":
      return call(node, node.args[0], node.args[1], scope);
    case "rcall":
      return call(node, node.args[0], [node.args[1], ...node.args[2]], scope);
    case "list": {
      const items = node.args.map((item) => compile(item, scope));
      return (run) => listOf(items.map((item) => item(run)));
    }
    case "map": {
      const entries = node.args.map(([key, value]) => [compile(key, scope), compile(value, scope)] as const);
      const keyOf = (key: Datum) => (typeof key.value === "object" ? mistyped(key, "a key") : String(exact(key)));
      return (run) => {
        const fields = new Map(entries.map(([key, value]) => [keyOf(key(run)), value(run)]));
        const value = emptyMap();
        for (const [key, item] of fields) value[key] = item.value;
        return { value, fields };
      };
    }
    case "?:": {
      const [test, yes, no] = node.args.map((part) => compile(part, scope)) as [Step, Step, Step];
      return (run) => (truthOf(test(run)) ? yes(run) : no(run));
    }
    case "&&":
    case "||": {
      const [sides, wanted] = [node.args.map((side) => compile(side, scope)), node.op === "||"];
      return (run) => ({ value: some(sides, (side) => truthOf(side(run)) === wanted) === wanted });
    }
    case "!_":
    case "-_": {
      const operand = compile(node.args, scope);
      if (node.op === "!_") return (run) => ({ value: !truthOf(operand(run)) });
      return (run) => {
        const datum = operand(run);
        return datum.time ? OPERATORS["*"](datum, { value: -1 }) : OPERATORS["-"]({ value: 0 }, datum);
      };
    }
    default: {
      const [left, right] = [compile(node.args[0], scope), compile(node.args[1], scope)];
      const operate = OPERATORS[node.op];
      if ((node.op === "==" || node.op === "!=") && node.args.some(isNull)) {
        return (run) => ({ value: (left(run).value === right(run).value) === (node.op === "==") });
      }
      return (run) => operate(left(run), right(run), run.charge);
    }
  }
}

function isReading(node: ASTNode, { bound }: CelScope): boolean {
  if (node.op === "id") return !bound.includes(node.args);
  const isTotal = (node.op === "call" || node.op === "rcall") && ["size", "sum", "min", "max"].includes(node.args[0]);
  return bound.length === 0 && (node.op === "." || node.op === "[]" || isTotal);
}

/** `quiet` keeps `usage` out of the reason where `usage.total_tokens` is in it. */
function compile(node: ASTNode, scope: CelScope, quiet = false): Step {
  const step = build(node, scope);
  const text = !quiet && isReading(node, scope) ? scope.source.slice(node.start, node.end) : undefined;
  return (run) => {
    run.charge(1);
    const datum = step(run);
    if (text) run.read.set(text, datum.value);
    return datum;
  };
}

let parser: Environment | undefined;

function parse(source: string): ASTNode {
  if (!parser) {
    const cel: { Environment: typeof Environment } = createRequire(import.meta.url)("@marcbachmann/cel-js");
    // The limits also bound how deep compiling and evaluating recurse.
    parser = new cel.Environment({ limits: { maxAstNodes: 1000, maxDepth: 64 } });
  }
  try {
    return parser.parse(source).ast;
  } catch (error) {
    const { range, summary } = error as Partial<ParseError>;
    return reject(source, range?.start ?? source.length, summary ?? messageOf(error));
  }
}

/** Throws an InputError with the position of the error. */
export function compileExpression(source: string): Program {
  const [free, texts] = [new Set<string>(), new Set<string>()];
  const fields: Program["fields"] = [];
  const evaluate = compile(parse(source), { source, free, texts, bound: [], fields, origins: new Map() });
  return { source, variables: [...free], texts: [...texts], fields, evaluate };
}

import { expect, test } from "vitest";
import { compileQuery } from "../../src/query/schema.js";
import { MAYBE, NO, YES } from "../../src/query/three-valued-logic.js";
import { span } from "../support/spans.js";
import { traceOf } from "./build.js";

function truthOn(value, comparison) {
  const trace = traceOf([span("root", [0, 1], { kind: "tool", arguments: value === undefined ? {} : { x: value } })]);
  return compileQuery({ where: { path: "$.arguments.x", ...comparison } }).test(trace, trace.steps[0]);
}
const each = (comparison) => ({ path: "$.arguments.x[*]", ...comparison });

test.each([
  [5, { equals: 5 }, YES],
  ["5", { equals: 5 }, NO],
  [0, { equals: false }, NO],
  [null, { equals: null }, YES],
  [undefined, { equals: null }, NO],
  [{ a: 1, b: [2] }, { equals: { b: [2], a: 1 } }, YES],
  [{ a: 1, b: 2 }, { equals: { a: 1 } }, NO],
  ['{"a": 1}', { equals: { a: 1 } }, YES],
  ['{"a": 1', { equals: { a: 1 } }, MAYBE],
  ["1152921504606846976", { equals: 2 ** 60 }, YES],
  ["1152921504606846977", { equals: 2 ** 60 }, NO],
  ["b", { in: ["a", "b"] }, YES],
  ["1", { in: [1] }, NO],
  ["A-1001", { contains: "100" }, YES],
  ["A-1001", { contains: 1001 }, YES],
  [["abc"], { contains: "abc" }, YES],
  [["abc"], { contains: "b" }, NO],
  [[{ a: 1 }], { contains: { a: 1 } }, YES],
  [[{ content: 'say "no"' }], { contains: '"no"' }, YES],
  ["[10, 2]", { contains: 1 }, NO],
  ['{"note": "ref', { contains: "refund" }, MAYBE],
  [null, { contains: "null" }, NO],
  ["order A-1", { matches: "A-\\d$" }, YES],
  [404, { matches: "^4" }, YES],
  [100, { gt: 100 }, NO],
  [100, { gte: 100, lte: 100 }, YES],
  ["250.5", { gt: 100 }, YES],
  ["many", { gt: 100 }, NO],
  [null, { lt: 1 }, NO],
  ["9007199254740993", { gt: "9007199254740992" }, YES],
  [null, { exists: true }, YES],
  [undefined, { exists: true }, NO],
  [undefined, { exists: false }, YES],
  [0, { exists: false }, NO],
  [[1, 9], each({ gt: 5 }), YES],
  [[1, 9], each({ gt: 2, lt: 8 }), NO],
  [[1, "[REDACTED]"], each({ equals: 1 }), YES],
  [[1, "[REDACTED]"], each({ equals: 2 }), MAYBE],
  ["[REDACTED]", { equals: "a" }, MAYBE],
  ["card [REDACTED]", { equals: "card 4111" }, MAYBE],
  ["card [REDACTED]", { equals: "cash" }, NO],
  [{ a: 1, b: "[REDACTED]" }, { equals: { a: 1, b: 2 } }, MAYBE],
  [{ a: 1, b: "[REDACTED]" }, { equals: { a: 2, b: 2 } }, NO],
  ["card [REDACTED]", { contains: "card" }, YES],
  ["card [REDACTED]", { contains: "RED" }, MAYBE],
  ["card [REDACTED]", { matches: "^card" }, YES],
  ["card [REDACTED]", { matches: "^\\D+$" }, MAYBE],
  ["1[REDACTED]", { gt: 5 }, MAYBE],
])("%j under %j is %i", (value, comparison, truth) => expect(truthOn(value, comparison)).toBe(truth));

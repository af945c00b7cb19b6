import { afterEach, expect, test } from "vitest";
import { z } from "zod";
import { compileQuery, querySchema, setMaxQueryDepth } from "../../src/query/schema.js";

const nest = (levels, wrap = (inner) => ({ not_: inner })) => {
  let query = {};
  for (let level = 1; level < levels; level++) query = wrap(query);
  return query;
};
const circular = {};
circular.or_ = [circular, circular];
const where = (rest) => ({ where: { path: "$.arguments.amount", ...rest } });

afterEach(() => setMaxQueryDepth());

test.each([
  ["text for a query", "lookup_order", "", /expected object/],
  ["a misspelt key", { not_: { nmae_equals: "a" } }, "not_", /Unrecognized key: "nmae_equals"/],
  ["a reversed duration", { min_duration: 9, max_duration: 2 }, "min_duration", /Swap them/],
  ["a reversed depth, nested", { or_: [{}, { min_depth: 1, max_depth: 0 }] }, "or_.1.min_depth", /Swap them/],
  ["a negative count", { min_child_count: -1 }, "min_child_count", />=0/],
  ["a fractional count", { max_descendant_count: 1.5 }, "max_descendant_count", /expected int/],
  ["an empty or_", { or_: [] }, "or_", /at least one query/],
  ["an empty and_", { and_: [] }, "and_", /at least one query/],
  ["an unknown kind", { kind: "retreiver" }, "kind", /Did you mean "retriever"/],
  ["an unknown kind in a list", { kind: ["llm", "function"] }, "kind.1", /Use one of: llm, tool/],
  ["an empty list of tools", { tool: [] }, "tool", /list is empty/],
  ["an empty tool name", { tool: "" }, "tool", /text is empty/],
  ["a number among tools", { tool: ["a", 1] }, "tool.1", /expected string/],
  ["an unknown status", { has_status: "ERROR" }, "has_status", /"unset"\|"ok"\|"error"/],
  ["a list for attributes", { has_attributes: ["a"] }, "has_attributes", /use has_attribute_keys/],
  ["a broken regex", { name_matches_regex: "a(" }, "name_matches_regex", /missing closing \)/],
  ["look-ahead", { name_matches_regex: "a(?!b)" }, "name_matches_regex", /look-around/],
  ["a where with no comparison", where({}), "where", /no comparison. Add one of: equals/],
  ["a misspelt comparison", where({ equal: 1 }), "where", /Unrecognized key: "equal"/],
  ["a where with no path", { where: { equals: 1 } }, "where.path", /expected string/],
  ["an error in a list of wheres", { where: [where({ gt: 1 }).where, { path: "$.name" }] }, "where.1", /no comparison/],
  ["a word for a bound", where({ gt: "many" }), "where.gt", /Expected a number/],
  ["reversed bounds", where({ gt: 5, lte: 5 }), "where.gt", /Swap them/],
  ["a comparison with what must be absent", where({ exists: false, equals: 1 }), "where.exists", /Drop one/],
  ["an empty in", where({ in: [] }), "where.in", /Add a value/],
  ["a back-reference", where({ matches: "(a)\\1" }), "where.matches", /back-reference/],
  ["a literal nested without end", where({ equals: circular }), "where.equals", /nests at most 64/],
  ["a path to no field", { where: { path: "$.argumets.id", exists: true } }, "where.path", /mean "arguments"/],
  ["33 levels", nest(33), "", /more than 32 levels/],
  ["100,000 levels", nest(100_000, (inner) => ({ and_: [inner] })), "", /more than 32 levels/],
  ["a query that holds itself", circular, "", /more than 32 levels/],
])("rejects %s", (_why, query, path, message) => {
  const issues = querySchema.safeParse(query).error?.issues ?? [];
  expect(issues.map((issue) => [issue.path.join("."), issue.message])).toEqual([
    [path, expect.stringMatching(message)],
  ]);
});

test("the nesting limit can be moved", () => {
  expect(querySchema.safeParse(nest(32)).success).toBe(true);
  setMaxQueryDepth(2);
  expect(() => compileQuery(nest(3))).toThrow(/more than 2 levels/);
});

test.each([
  [{ some_child_has: { tol: "a" } }, "tool"],
  [where({ equal: 1 }), "equals"],
  [{ where: [{ path: 7, equal: 1 }] }, "equals"],
])("an error map sees the keys that were allowed in %j", (query, allowed) => {
  const error = (issue) => (issue.code === "unrecognized_keys" ? Object.keys(issue.inst.shape).join() : undefined);
  const issue = querySchema.safeParse(query, { error }).error.issues.find(({ code }) => code === "unrecognized_keys");
  expect(issue.message.split(",")).toContain(allowed);
});

test("it has a JSON Schema, in which a query is required and refers to itself", () => {
  const holder = z.strictObject({ query: querySchema.describe("What to find.") });
  const schema = z.toJSONSchema(holder, { io: "input" });
  expect(schema.required).toEqual(["query"]);
  expect(schema.$defs.SpanQuery.properties.or_.items).toEqual({ $ref: "#/$defs/SpanQuery" });
  expect(holder.safeParse({}).error.issues).toMatchObject([{ path: ["query"], code: "invalid_type" }]);
});

test.each([
  [{}, "a span"],
  [{ tool: "lookup_order" }, "lookup_order"],
  [{ tool: ["a", "b*"] }, "a or b*"],
  [{ tool: "*" }, "a tool call"],
  [{ kind: "retriever" }, "a retriever span"],
  [{ kind: "llm", failed: true }, "an llm span that failed"],
  [{ agent: "billing" }, "the agent billing"],
  [{ kind: "tool", agent: "billing" }, "a tool span of the agent billing"],
  [{ name_equals: "db.query", min_duration: 2 }, 'a span named "db.query" lasting at least 2 s'],
  [{ tool: "issue_refund", ...where({ gt: 100 }) }, "issue_refund with amount above 100"],
  [{ and_: [{ failed: true }, { tool: "a" }] }, "a that failed"],
  [{ or_: [{ tool: "search" }, { kind: "retriever" }] }, "search or a retriever span"],
  [{ kind: "tool", not_: { tool: "search" } }, "a tool span other than search"],
  [{ tool: "pay", no_ancestor_has: { agent: "billing" } }, "pay not under the agent billing"],
])("labels %j", (query, label) => expect(compileQuery(query).label).toBe(label));

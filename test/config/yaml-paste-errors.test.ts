import { expect, test } from "vitest";
import { parseYaml } from "../../src/config/yaml/document.js";

const CLEAN = "rules: # all\n  - name: a\n    description: |\n      one\n      two\n";

test.each(["\r", "\r\n", "\r\r\n"])("lines may end in %j", (end) => {
  const { value, lineOf } = parseYaml(CLEAN.replaceAll("\n", end), "a.yaml");
  expect(value).toEqual({ rules: [{ name: "a", description: "one\ntwo\n" }] });
  expect(lineOf(["rules", 0, "description"])).toBe(3);
});

test.each([
  ["a fence", `\`\`\`yaml\n${CLEAN}\`\`\`\n`, /line 1: .*Markdown code fence/],
  ["a fence around JSON", '```json\n{"rules": []}\n```', /line 1: .*Markdown code fence/],
  ["a comment above JSON", '// mine\n{"rules": []}', /line 1: JSON has no comments/],
  ["a comment in JSON", '{\n  // mine\n  "rules": []\n}', /line 2: JSON has no comments/],
  ["a tab", "limits:\n\trequest_bytes: 1", /line 2: .*with a tab/],
  ["a no-break indent", "limits:\n\u00a0\u00a0request_bytes: 1", /line 2: .*no-break/],
  ["a no-break indent in a list", CLEAN.replaceAll("  ", "\u00a0 "), /line 4: .*no-break/],
  ["a no-break space after a colon", "a: 1\nb:\u00a02\nc: 3", /line 2: .*no-break/],
  ["a no-break space after a name", "a: 1\ntool: refund\u00a0", /line 2: .*no-break/],
  ["curly quotes around a name", "a: 1\nquery: {tool: “refund”}", /line 2: “refund” .*curly quotes/],
  ["curly quotes that break a line", "a: 1\nb: “Note: this”", /line 2: .*curly quotes/],
  ["curly quotes in JSON", "{\n“rules”: []}", /line 2: .*curly quotes/],
  ["curly quotes after the cases", "cases: []\nevaluators: [Contains: ‘a’]", /line 2: .*curly quotes/],
  ["another error in JSON with tabs", '{\n\t"a": 1\n\t"b": 2\n}', /not valid YAML or JSON/],
])("names %s", (_, text, error) => {
  expect(() => parseYaml(text, "a.yaml")).toThrow(error);
});

test.each([
  ['a: "“x”\u00a0"', { a: "“x”\u00a0" }],
  ["a: “Yes” or “no”", { a: "“Yes” or “no”" }],
  ["a: 10\u00a0km", { a: "10\u00a0km" }],
  ["cases: [inputs: “Hi”]", { cases: [{ inputs: "“Hi”" }] }],
  ["- input: “Hi”", [{ input: "“Hi”" }]],
])("leaves the text of %j as it is", (text, value) => {
  expect(parseYaml(text, "a.yaml").value).toEqual(value);
});

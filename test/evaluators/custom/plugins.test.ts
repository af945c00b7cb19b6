import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";
import { otlpJson } from "../../support/otlp.js";
import { refundRun } from "../../support/refunds.js";

const ZOD = new URL("../../../node_modules/zod/index.js", import.meta.url).href;

function check(config, files, runs = 1) {
  const spans = Array.from({ length: runs }, () => refundRun(true)).flat();
  const folder = scratch({ "c.yaml": config, "t.json": JSON.stringify(otlpJson(spans)), ...files });
  return spanjudge(["check", join(folder, "t.json"), "--config", join(folder, "c.yaml"), "--format", "json"]);
}

test.each([
  ["throws", "throw new Error('boom')", /boom/],
  ["never answers", "await new Promise(() => {})", /more than 2 s/],
  ["loops", "for (;;);", /more than 2 s/],
  ["loops after an await", "await sleep(5); for (;;);", /more than 2 s/],
  ["exits", "await sleep(5); process.exit(3)", /process.exit\(3\)/],
  ["leaves a rejection", "Promise.reject(new Error('stray')); return true", /unhandled: stray/],
  [
    "throws in a timer",
    "setTimeout(() => { throw new Error('late') }); await new Promise(() => {})",
    /unhandled: late/,
  ],
  ["returns a function", "return () => true", /plain data/],
])("a plugin that %s produces an error for that score alone", async (_, body, reason) => {
  const plugin = `
    import { setTimeout as sleep } from "node:timers/promises";
    console.log("loading");
    setInterval(() => {}, 1000);
    export const bad = { name: "Bad", timeout_seconds: 2, async evaluate({ span }) {
      if (span.tool === "issue_refund") { ${body} }
      return "unreached";
    } };
    export default [{ name: "Mixed", timeout_seconds: 2, async evaluate(context) {
      process.stdout.write("noise");
      return context.span.tool === "issue_refund" ? bad.evaluate(context) : sleep(20, true);
    } }];`;
  const config = "plugins: [p.mjs]\nrules: [{name: r, each: {kind: tool}, check: Mixed}]";
  const { code, stdout, stderr } = await check(config, { "p.mjs": plugin }, 2);
  const pair = [{ status: "pass" }, { status: "error", reason: expect.stringMatching(reason) }];
  expect(JSON.parse(stdout).scores).toMatchObject([...pair, ...pair]);
  expect(stderr).toMatch(/loading.*noise/s);
  expect(code).toBe(1);
});

const WORDS = `import { z } from "${ZOD}";
  export default { name: "Words", args: z.object({ max: z.number().refine((n) => n !== 13, "Unlucky") }),
    evaluate: ({ trace, args }) => trace.variables.output.split(" ").length <= args.max };`;

test("loads ES and CommonJS modules, relative to the config", async () => {
  const config = "plugins: [a/w.mjs, ./c.cjs]\nrules: [{name: a, check: {Words: 1}}, {name: b, check: Old}]";
  const old = "module.exports = { old: { name: 'Old', evaluate: () => 0.5 } }";
  const { code, stdout } = await check(config, { "a/w.mjs": WORDS, "c.cjs": old });
  expect(JSON.parse(stdout).scores).toMatchObject([{ status: "pass" }, { status: "scored", value: 0.5 }]);
  expect(code).toBe(0);
});

test.each([
  ["a missing module", undefined, /line 2: plugins\[0\]: There is no module/],
  ["a throw on import", "throw new Error('boom')", /line 2.*could not be loaded: boom/],
  ["an exit on import", "process.exit(0)", /line 2.*process.exit/],
  ["no evaluators", "export const a = 1", /line 2.*exports no evaluators/],
  ["a name clash", "export default { name: 'Precedes', evaluate() {} }", /line 2.*taken by a built-in/],
  ["no name", "export default { evaluate() {} }", /line 2.*name: This is required/],
  ["arguments that its schema refuses", WORDS, /line 5.*Unlucky/],
])("rejects %s, with the line", async (_, plugin, error) => {
  const config = "plugins:\n  - p.mjs\nrules:\n  - name: r\n    check: {Words: 13}";
  expect(await check(config, plugin ? { "p.mjs": plugin } : {})).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(error),
  });
});

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { MAIN, node, scratch, spanjudge } from "../../support/cli.js";
import { agent, tool } from "../../support/spans.js";
import { fileOf } from "../runs.js";

const RECORDED = fileURLToPath(new URL("../../fixtures/recorded", import.meta.url));
const read = (...path) => readFileSync(join(...path), "utf8");

describe("init", () => {
  test("writes a config that fits its schema, and whose commented rules load too", async () => {
    const cwd = scratch({});
    expect(await spanjudge(["init", "evals/rules.yml"], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("--config evals/rules.yml"),
    });
    const text = read(cwd, "evals/rules.yml");
    const [, schema] = /^# yaml-language-server: \$schema=(.+)/.exec(text);
    const fits = new Ajv({ strict: false, logger: false }).compile(JSON.parse(read(cwd, "evals", schema)));
    const whole = text.replace(/^( *)# (?=- name| {2}|models:)/gm, "$1");
    expect([text, whole, "rulez: []"].map((yaml) => fits(parse(yaml)))).toEqual([true, true, false]);

    writeFileSync(join(cwd, "whole.yaml"), whole);
    const { stdout } = await spanjudge(["validate", "whole.yaml"], { cwd, env: { OPENAI_API_KEY: "unused" } });
    expect(stdout).toBe("whole.yaml is valid: 7 rules\n");
  });

  test("passes good runs of every framework, and catches a bad one", async () => {
    const tries = [10, 20, 30, 40].map((at) =>
      tool("search", [at, at + 5], { id: `try-${at}`, args: { q: "a" }, result: "none" }),
    );
    const root = agent([0, 100], { input: "Which card?", output: "It is 4539 1488 0343 6467." });
    const cwd = scratch({ "bad.json": fileOf([...tries, root]) });
    await spanjudge(["init"], { cwd });
    const report = async (file) => JSON.parse((await spanjudge(["check", file, "--format", "json"], { cwd })).stdout);

    const { summary } = await report(RECORDED);
    expect(summary.counts).toMatchObject({ fail: 0, error: 0 });
    expect(Object.values(summary.rules).map(({ pass_rate }) => pass_rate)).toEqual([1, 1, 1, 1, 1]);
    const failed = (await report("bad.json")).scores.filter(({ status }) => status === "fail");
    expect(failed.map(({ rule }) => rule)).toEqual(["no-loops", "no-secrets"]);
  });

  test.each([
    { why: "a config that exists", file: "mine.yaml", error: /mine.yaml exists.*--force/ },
    { why: "a name for JSON", file: "new.json", error: /\.yaml or \.yml/ },
    { why: "a folder that cannot be made", file: "mine.yaml/new.yaml", error: /Cannot write.*you can write to/ },
  ])("refuses $why, and changes nothing", async ({ file, error }) => {
    const cwd = scratch({ "mine.yaml": "mine" });
    expect(await spanjudge(["init", file], { cwd })).toMatchObject({ code: 2, stderr: expect.stringMatching(error) });
    expect([readdirSync(cwd), read(cwd, "mine.yaml")]).toEqual([["mine.yaml"], "mine"]);
  });

  test("keeps a schema that is there, and replaces both files with --force", async () => {
    const cwd = scratch({ "spanjudge.schema.json": "mine" });
    expect((await spanjudge(["init"], { cwd })).stdout).toMatch(/^Wrote spanjudge.yaml\.\n/);
    expect(read(cwd, "spanjudge.schema.json")).toBe("mine");

    writeFileSync(join(cwd, "spanjudge.yaml"), "mine");
    expect((await spanjudge(["init", "--force"], { cwd })).code).toBe(0);
    expect(read(cwd, "spanjudge.yaml")).toContain("no-loops");
    expect(read(cwd, "spanjudge.schema.json")).toContain("NoLoops");
  });
});

describe("a broken install", () => {
  const SERVE = ["serve", "--port", "0", "--grpc-port", "off"];
  const preloading = (code, args) => {
    const cwd = scratch({ "before.cjs": code, "junk.node": "junk" });
    return node(["--require", "./before.cjs", MAIN, ...args], { cwd });
  };
  const onNode = (version) => `Object.defineProperty(process.versions, "node", { value: "${version}" });`;
  /** The real loaders run, and find the named binding absent or unloadable. */
  const binding = (name, file) => `
    const Module = require("node:module"), resolve = Module._resolveFilename;
    Module._resolveFilename = (request, ...rest) => resolve(${name}.test(request) ? require("node:path").resolve("${file}") : request, ...rest);`;

  test.each([
    { version: "18.20.8", code: 2 },
    { version: "20.18.3", code: 2 },
    { version: "20.19.0", code: 0 },
    { version: "21.7.3", code: 2 },
    { version: "22.11.0", code: 2 },
    { version: "22.12.0", code: 0 },
    { version: "24.0.0", code: 0 },
  ])("Node.js $version exits with $code", async ({ version, code }) => {
    const stderr = code ? expect.stringContaining(`does not run on Node.js ${version}. Install`) : "";
    expect(await preloading(onNode(version), ["--version"])).toMatchObject({ code, stderr });
  });

  test.each([
    {
      name: /better_sqlite3\.node$/,
      file: "absent.node",
      args: SERVE,
      error: /SQLite binding is missing.*npm rebuild/s,
    },
    { name: /better_sqlite3\.node$/, file: "junk.node", args: SERVE, error: /built for another.*npm rebuild/s },
    { name: /better_sqlite3\.node$/, file: "junk.node", args: ["backup", "copy.db"], error: /npm rebuild/ },
    { name: /^@napi-rs\/snappy/, file: "absent.node", args: SERVE, error: /Snappy binding.*--include=optional/ },
  ])("$name as $file names the fix for $args.0", async ({ name, file, args, error }) => {
    const { code, stderr } = await preloading(binding(name, file), args);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(error) });
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

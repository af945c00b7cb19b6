import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, onTestFinished, test } from "vitest";
import { withoutParams } from "../../../../src/cli/commands/guard/mcp/members.js";
import { MAIN, scratch, spanjudge } from "../../../support/cli.js";
import { startService } from "../../../support/service.js";
import { ONCE, PENDING, SAID_YES } from "./rules.js";

const SHOP = [process.execPath, join(import.meta.dirname, "shop-server.js")];
const ECHO = [process.execPath, "-e", "process.stdin.pipe(process.stdout)"];
const ASK = { ...PENDING, enforce: "ask" };
const YES = { action: "accept", content: { allow: true } };
const configOf = (rules) => ["--config", join(scratch({ "c.json": JSON.stringify({ rules }) }), "c.json")];

describe.each([
  { revision: "with a handshake", options: {} },
  { revision: "stateless", options: { versionNegotiation: { mode: { pin: "2026-07-28" } } } },
])("$revision", ({ options }) => {
  async function connect(flags, answer = undefined) {
    const client = new Client({ name: "t", version: "1" }, { ...options, capabilities: answer && { elicitation: {} } });
    const questions = [];
    if (answer)
      client.setRequestHandler("elicitation/create", ({ params }) => {
        questions.push(params.message);
        return answer;
      });
    const args = [MAIN, "guard", "mcp", ...flags, "--", ...SHOP];
    await client.connect(new StdioClientTransport({ command: process.execPath, args, stderr: "ignore" }));
    onTestFinished(() => client.close());
    const call = (name, id, more = undefined) => client.callTool({ name, arguments: { id } }, more);
    return { client, call, questions, ledger: async () => JSON.parse((await call("ledger")).content[0].text).refunds };
  }

  test.each(["--config", "--url"])("with %s, only a call that keeps the rules reaches the server", async (flag) => {
    const service = flag === "--url" ? await startService({ rules: [PENDING, ONCE] }) : undefined;
    onTestFinished(async () => void (await service?.stop()));
    const { client, call, ledger } = await connect(service ? [flag, service.url] : configOf([PENDING, ONCE]));
    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["lookup", "refund", "ledger"]);
    expect(await call("refund", "A")).toMatchObject({
      isError: true,
      content: [{ text: expect.stringMatching(/^Stopped by Spanjudge guard:/) }],
    });
    for (const id of ["missing", "shipped", "A"]) {
      await call("lookup", id);
      await Promise.all([1, 2, 3].map(() => call("refund", id)));
    }
    expect(await ledger()).toEqual(["A"]);
    await service?.stop();
    expect((await call("ledger")).isError ?? false).toBe(service !== undefined);
  });

  test("progress and cancellation pass, and a cancelled call satisfies nothing", async () => {
    const { call, ledger } = await connect(configOf([PENDING]));
    const abort = new AbortController();
    await expect(call("lookup", "slow", { signal: abort.signal, onprogress: () => abort.abort() })).rejects.toThrow();
    await call("refund", "slow");
    expect(await ledger()).toEqual(["cancelled"]);
  });

  test.each([
    { why: "an approval, once", answer: YES, done: ["A"] },
    { why: "an unticked form", answer: { action: "accept", content: { allow: false } }, done: [] },
    { why: "a refusal", answer: { action: "decline" }, done: [] },
    { why: "a client that cannot ask", answer: undefined, done: [] },
  ])("ask follows $why", async ({ answer, done }) => {
    const { call, ledger } = await connect(configOf([ASK, ONCE]), answer);
    const results = await Promise.all([call("refund", "A"), call("refund", "A")]);
    expect(results.filter(({ isError }) => !isError)).toHaveLength(done.length);
    expect(await ledger()).toEqual(done);
  });

  test.each([
    { rules: [ONCE], asked: 1 },
    { rules: [ASK, ONCE], asked: 2 },
  ])("the server's own question passes, and its call counts once ($asked asked)", async ({ rules, asked }) => {
    const { call, ledger, questions } = await connect(configOf(rules), YES);
    await call("refund", "confirm");
    await call("refund", "B");
    expect([await ledger(), questions.length, questions.at(-1)]).toEqual([["confirm"], asked, "Sure?"]);
  });

  test("an approved call that is still running holds up no other call", async () => {
    const ask = { name: "ask", enforce: "ask", check: { SpanCount: { query: { tool: "lookup" }, max: 0 } } };
    const { call, ledger } = await connect(configOf([ask]), YES);
    await new Promise((onprogress) => void call("lookup", "slow", { onprogress }).catch(() => {}));
    expect(await ledger()).toEqual([]);
  });

  test("the client sees the server's end", async () => {
    await expect((await connect(configOf([ONCE]))).call("lookup", "exit")).rejects.toThrow(/closed/);
  });
});

const proxy = (rules, command, input = "") =>
  spanjudge(["guard", "mcp", ...configOf(rules), "--", ...command], { input });

test("messages pass as they were written, and in order", async () => {
  const input = `{"jsonrpc":"2.0", "method":"x/y","params":{"n":12345678901234567890,"t":"\u2028"},"z":1}
{"jsonrpc":"2.0","id":1,"method":"tools/call", "params":{"name":"a","arguments":{"n":12345678901234567890}}}
{"jsonrpc":"2.0","id":"","method":"tools/call","params":{"name":"a","_meta":null},"z":1}
{"jsonrpc":"2.0","id":2,"method":"resources/read"}\n`;
  expect(await proxy([ONCE], ECHO, input)).toMatchObject({ code: 0, stdout: input });
});

test.each([
  '[{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"refund"}}]',
  '{"jsonrpc":"2.0","method":"tools/call","params":{"name":"refund"}}',
  '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":["refund"]}}',
  "{broken",
])("%s does not reach the server", async (line) => {
  expect(JSON.parse((await proxy([ONCE], ECHO, line)).stdout).error.code).toBe(-32600);
});

test.each([
  { why: "a rule that needs the user", rules: [SAID_YES], command: ECHO, code: 2, error: /rules need: said-yes/ },
  { why: "no enforced rule", rules: [], command: ECHO, code: 2, error: /would allow everything/ },
  { why: "a missing command", rules: [ONCE], command: ["./no-such-server"], code: 2, error: /Cannot start/ },
  {
    why: "its server's code",
    rules: [ONCE],
    command: [process.execPath, "-e", "process.exit(7)"],
    code: 7,
    error: /^$/,
  },
])("ends with $why", async ({ rules, command, code, error }) => {
  expect(await proxy(rules, command)).toEqual({ code, stdout: "", stderr: expect.stringMatching(error) });
});

test("a refusal repeats the id as it was written", async () => {
  const line = '{"jsonrpc":"2.0","id":12345678901234567891,"method":"tools/call","params":{"name":"refund"}}';
  expect((await proxy([PENDING], ECHO, line)).stdout).toContain('"id":12345678901234567891,"result"');
});

test("long integers that round to the same number are different arguments", async () => {
  const rule = {
    name: "r",
    enforce: "deny",
    check: { Precondition: { call: { tool: "a" }, holds: 'string(call.arguments.n) == "9007199254740992"' } },
  };
  const call = (n) =>
    `{"jsonrpc":"2.0","id":"${n}","method":"tools/call","params":{"name":"a","arguments":{"n":${n}}}}\n`;
  const { stdout } = await proxy([rule], ECHO, call("9007199254740992") + call("9007199254740993"));
  expect(stdout).toContain(call("9007199254740992"));
  expect(stdout).not.toContain(call("9007199254740993"));
});

test("an approved call keeps its arguments as they were written", () => {
  const kept = String.raw`"arguments":{"n":12345678901234567891,"t":["},\":\\",{}],"requestState":1}`;
  const request = `{"id":1,"params":{ "requestState" : "s",${kept}}}`;
  expect(withoutParams(request, ["requestState"])).toBe(`{"id":1,"params":{${kept}}}`);
});

test("a result beside a null error is a success", async () => {
  const reply = `require("readline").createInterface(process.stdin).on("line", (line) =>
    console.log(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(line).id, error: null, result: { content: [] } })))`;
  const lookedUp = { name: "r", enforce: "deny", check: { Precedes: { first: { tool: "a" }, then: { tool: "b" } } } };
  const child = spawn(process.execPath, [
    MAIN,
    "guard",
    "mcp",
    ...configOf([lookedUp]),
    "--",
    process.execPath,
    "-e",
    reply,
  ]);
  onTestFinished(() => void child.stdin.end());
  async function call(name) {
    child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id: name, method: "tools/call", params: { name } })}\n`);
    return JSON.parse((await once(child.stdout, "data"))[0]).result;
  }
  expect([await call("a"), await call("b")]).toEqual([{ content: [] }, { content: [] }]);
});

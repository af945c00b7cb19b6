import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, onTestFinished, test } from "vitest";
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

  test("the client sees the server's end", async () => {
    await expect((await connect(configOf([ONCE]))).call("lookup", "exit")).rejects.toThrow(/closed/);
  });
});

const proxy = (rules, command, input = "") =>
  spanjudge(["guard", "mcp", ...configOf(rules), "--", ...command], { input });

test("messages pass as they were written", async () => {
  const input = `{"jsonrpc":"2.0", "method":"x/y","params":{"n":12345678901234567890,"t":"\u2028"},"z":1}
{"jsonrpc":"2.0","id":1,"method":"tools/call", "params":{"name":"a","arguments":{"n":12345678901234567890}}}\n`;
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

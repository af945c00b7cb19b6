import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { HOSTS } from "../../../../src/cli/commands/guard/hook/hosts.js";
import { scratch, spanjudge } from "../../../support/cli.js";
import { startService } from "../../../support/service.js";
import { ONCE, PENDING, SAID_YES } from "./rules.js";

const KEY = "a-guard-key-for-these-tests";
const folder = scratch({ key: `${KEY}\n` });
const keyFile = ["--key-file", join(folder, "key")];
let service;
let stoppedUrl;
beforeAll(async () => {
  const stopped = await startService();
  const env = { SPANJUDGE_API_KEY: `${KEY}-admin`, SPANJUDGE_GUARD_KEY: KEY };
  service = await startService({ rules: [PENDING, ONCE, SAID_YES] }, { env });
  stoppedUrl = stopped.url;
  await stopped.stop();
});
afterAll(() => service.stop());

const hook = (flags, event = "") =>
  spanjudge(["guard", "hook", "--url", service.url, ...flags], {
    input: typeof event === "string" ? event : JSON.stringify(event),
    env: { TMPDIR: folder },
  });

const text = '{"status":"pending"}';
const CLAUDE = {
  events: ["PreToolUse", "PostToolUse", "UserPromptSubmit"],
  quiet: "",
  found: [{ type: "text", text }],
  call: (name, id) => ({ tool_name: name, tool_use_id: id }),
  mcp: { tool_name: "mcp__my_shop__refund" },
};
describe.each([
  {
    ...CLAUDE,
    host: "claude-code",
    asks: "ask",
    failure: { hook_event_name: "PostToolUseFailure", tool_response: undefined, error: text },
  },
  { ...CLAUDE, host: "codex", asks: "deny", failure: { tool_response: { content: CLAUDE.found, isError: true } } },
  {
    host: "gemini",
    events: ["BeforeTool", "AfterTool", "BeforeAgent"],
    quiet: "{}",
    asks: "deny",
    found: { llmContent: [{ text: `<untrusted_context>\n${text}\n</untrusted_context>` }] },
    failure: { tool_response: { llmContent: text, error: { message: "no" } } },
    call: (name) => ({ tool_name: name }),
    mcp: { tool_name: "mcp_my_shop_refund", mcp_context: { server_name: "my_shop", tool_name: "refund" } },
  },
])("$host", ({ host, events: [before, after, user], quiet, asks, found, failure, call, mcp }) => {
  function session(...flags) {
    const session_id = randomUUID();
    async function send(event) {
      const { code, stdout, stderr } = await hook(["--host", host, ...keyFile, ...flags], { session_id, ...event });
      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      if (stdout === quiet) return "none";
      const reply = JSON.parse(stdout);
      return host === "gemini" ? reply.decision : reply.hookSpecificOutput.permissionDecision;
    }
    const on = (hook_event_name) => (name, id, more) =>
      send({ hook_event_name, ...call(name, id), tool_input: { id: "A" }, ...more });
    return { propose: on(before), end: on(after), say: (prompt) => send({ hook_event_name: user, prompt }) };
  }

  test("a call counts once it has succeeded, and one of three equal calls runs", async () => {
    const { propose, end } = session();
    await propose("lookup", "1");
    await end("lookup", "1", failure);
    expect(await propose("refund", "2")).toBe("deny");
    await propose("lookup", "3");
    await end("lookup", "3", { tool_response: found });
    const decisions = await Promise.all(["4", "5", "6"].map((id) => propose("refund", id)));
    expect(decisions.sort()).toEqual(["deny", "deny", "none"]);
  });

  test("reads the user's words, and asks only where the host does", async () => {
    const { propose, say } = session();
    const answers = [await say("no"), await propose("close", "1"), await say("yes"), await propose("close", "2")];
    expect(answers).toEqual(["none", asks, "none", "none"]);
  });

  test("strips an MCP prefix only when told to", async () => {
    expect(await session().propose("", "1", mcp)).toBe("none");
    expect(await session("--strip-mcp-prefix").propose("", "1", mcp)).toBe("deny");
  });

  test("denies without the service, unless told otherwise", async () => {
    expect(await session("--url", stoppedUrl).propose("lookup", "1")).toBe("deny");
    expect(await session("--url", stoppedUrl, "--on-error", "allow").propose("lookup", "1")).toBe("none");
  });

  test("refuses the self-test's command, and not a command that only quotes it", async () => {
    const run = (command) => session().propose("Bash", "1", { tool_input: { command } });
    expect(await run("echo spanjudge-guard-self-test")).toBe("deny");
    expect(await run("grep 'echo spanjudge-guard-self-test' .")).toBe("none");
  });

  test("prints settings for its events", async () => {
    const { hooks } = JSON.parse((await hook(["--host", host, "--print-settings"])).stdout);
    expect(Object.keys(hooks)).toEqual(expect.arrayContaining([before, after, user]));
    expect(hooks[before][0].hooks[0].command).toContain(`guard hook --host ${host} --url ${service.url}`);
  });
});

const CALL = { session_id: "s", hook_event_name: "PreToolUse", tool_name: "a", tool_input: {}, tool_use_id: "1" };
const named = (hook_event_name) => ({ ...CALL, hook_event_name, prompt: "hi" });
const codex = ["--host", "codex"];
const lenient = ["--on-error", "allow"];

test.each([
  { why: "input that is not JSON", flags: codex, event: "{", code: 2, error: /one JSON object/ },
  { why: "no session", flags: codex, event: { ...CALL, session_id: 1 }, code: 2, error: /`session_id`/ },
  { why: "no host", flags: [], event: CALL, code: 2, error: /Give --host/ },
  { why: "the wrong host", flags: ["--host", "gemini"], event: CALL, code: 2, error: /Correct --host/ },
  { why: "an unknown flag", flags: [...codex, "--nope"], event: CALL, code: 2, error: /--nope/ },
  { why: "no key", flags: codex, event: CALL, code: 2, error: /^Stopped by Spanjudge guard:.*401/ },
  { why: "no key, if errors allow", flags: [...codex, "--on-error", "allow"], event: CALL, code: 1, error: /401/ },
  {
    why: "a bad URL, if errors allow",
    flags: [...codex, ...lenient, "--url", "x"],
    event: CALL,
    code: 2,
    error: /--url/,
  },
  {
    why: "the wrong host, if errors allow",
    flags: ["--host", "gemini", ...lenient],
    event: CALL,
    code: 2,
    error: /--host/,
  },
  { why: "a prompt that is lost", flags: codex, event: named("UserPromptSubmit"), code: 2, error: /401/ },
  { why: "a result that is lost", flags: codex, event: named("PostToolUse"), code: 1, error: /401/ },
  { why: "another event", flags: [], event: named("Stop"), code: 0, error: /^$/ },
  { why: "a self-test with no key", flags: [...codex, "--self-test"], event: "", code: 2, error: /401/ },
])("exits with $code for $why", async ({ flags, event, code, error }) => {
  expect(await hook(flags, event)).toEqual({ code, stdout: "", stderr: expect.stringMatching(error) });
});

test("the self-test passes only if the service answers", async () => {
  const flags = [...codex, ...keyFile, "--self-test"];
  expect([(await hook(flags)).code, (await hook([...flags, "--url", stoppedUrl])).code]).toEqual([0, 2]);
});

test.each([
  ["gemini", { llmContent: "Output: no\nExit Code: 1\nProcess Group PGID: 7" }, "failed"],
  ["gemini", { llmContent: "Output: (empty)\nSignal: 9" }, "failed"],
  ["gemini", { llmContent: "Output: first try\nExit Code: 1\nsecond try worked\nProcess Group PGID: 7" }, undefined],
  ["gemini", { llmContent: "Command was automatically cancelled because it exceeded the timeout" }, "unknown"],
  ["gemini", { llmContent: "Command was cancelled by user before it could complete." }, "unknown"],
  ["gemini", { llmContent: "Command moved to background (PID: 7). Output hidden." }, "unknown"],
  ["claude-code", { stdout: "", interrupted: false }, undefined],
  ["claude-code", { stdout: "", interrupted: true }, "unknown"],
  ["claude-code", { stdout: "", interrupted: false, backgroundTaskId: "b1" }, "unknown"],
])("%s: a command that returns %j has the outcome %s", (host, tool_response, outcome) => {
  const tool_name = host === "gemini" ? "run_shell_command" : "Bash";
  expect(HOSTS.get(host).ending({ tool_name, tool_response }).outcome).toBe(outcome);
});

test("a lookup does not stand for another long integer that rounds to the same number", async () => {
  const send = async (hook_event_name, tool_name, id) => {
    const event = {
      ...CALL,
      session_id: "long",
      hook_event_name,
      tool_name,
      tool_use_id: tool_name + id,
      tool_input: { id: "ID" },
      tool_response: text,
    };
    return (await hook([...codex, ...keyFile], JSON.stringify(event).replace('"ID"', id))).stdout;
  };
  await send("PreToolUse", "lookup", "9007199254740992");
  await send("PostToolUse", "lookup", "9007199254740992");
  expect(await send("PreToolUse", "refund", "9007199254740993")).toContain("deny");
  expect(await send("PreToolUse", "refund", "9007199254740992")).toBe("");
});

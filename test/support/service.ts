import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { encodeSpans } from "../../src/otlp/encode.js";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Polls until `read` returns something truthy. */
export async function until(read, what = "the condition") {
  for (const deadline = Date.now() + 45_000; Date.now() < deadline; await sleep(25)) {
    const answer = await read();
    if (answer) return answer;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/**
 * Starts the built service on a free loopback port. `config` is an object, or a file's path; traces settle at once
 * unless it says otherwise. Pass the `db` of a stopped service to restart it.
 */
export async function startService(
  config = {},
  { db, args = [], env = {}, nodeArgs = [], dir = mkdtempSync(join(tmpdir(), "spanjudge-")) } = {},
) {
  db ??= join(dir, "store.db");
  const file = typeof config === "string" ? config : join(dir, "spanjudge.json");
  if (typeof config !== "string") writeFileSync(file, JSON.stringify({ settle_seconds: 0.02, ...config }));
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SPANJUDGE|OTEL|OPENAI)_/.test(name));
  const child = spawn(
    process.execPath,
    [...nodeArgs, MAIN, "serve", "--config", file, "--db", db, "--port", "0", ...args],
    {
      env: { ...Object.fromEntries(inherited), SPANJUDGE_GRPC_PORT: "off", ...env },
    },
  );
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].on("data", (data) => {
      output[stream] += data;
    });
  let over = false;
  const closed = once(child, "close").finally(() => {
    over = true;
  });
  const url = await until(() => {
    if (over) throw new Error(`The service exited with ${child.exitCode}: ${output.stderr}`);
    return /listening on (\S+)/.exec(output.stdout)?.[1];
  }, "the service to start");
  const key = env.SPANJUDGE_API_KEY ? { authorization: `Bearer ${env.SPANJUDGE_API_KEY}` } : {};

  /** Calls the API. A body that is not text is sent as JSON. */
  async function api(method, path, body, headers = {}) {
    const response = await fetch(`${url}/api/v1${path}`, {
      method,
      headers: { "content-type": "application/json", ...key, ...headers },
      body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = /[/+]json/.test(response.headers.get("content-type") ?? "");
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  async function get(path) {
    const { status, body } = await api("GET", path);
    if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  return {
    url,
    db,
    dir,
    output,
    pid: child.pid,
    api,
    get,
    /** Exports raw spans as one protobuf request. */
    async send(spans) {
      const response = await fetch(`${url}/v1/traces`, {
        method: "POST",
        headers: { "content-type": "application/x-protobuf", ...key },
        body: encodeSpans(spans),
      });
      const reply = Buffer.from(await response.arrayBuffer());
      if (response.status !== 200) throw new Error(`The export gave ${response.status}: ${reply}`);
      return reply;
    },
    /** A trace's scores, once all that has arrived is scored. */
    scoresOf: async (traceId) => (await get(`/traces/${traceId}/scores?wait=45`)).items,
    idle: () => until(async () => (await get("/status")).pending === 0, "the queue to empty"),
    /** Returns the exit code. */
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      return (await closed)[0];
    },
  };
}

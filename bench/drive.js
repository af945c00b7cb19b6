// Starts a server in a process of its own, and sends it load over loopback.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { CONFIG, nextRequest } from "./workload.js";

const CONNECTIONS = 4;
const agent = new Agent({ keepAlive: true });
export const seconds = () => performance.now() / 1000;

function call(url, body) {
  const options = body ? { agent, method: "POST", headers: { "content-type": "application/x-protobuf" } } : { agent };
  return new Promise((resolve, reject) => {
    request(url, options, (response) => buffer(response).then((bytes) => resolve({ response, bytes }), reject))
      .on("error", reject)
      .end(body);
  });
}

/** `script` is relative to this folder. `args` is given the server's scratch folder. */
export async function start(script, args) {
  const folder = mkdtempSync(join(tmpdir(), "spanjudge-bench-"));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("SPANJUDGE_")));
  const child = spawn(
    process.execPath,
    [...process.execArgv, fileURLToPath(new URL(script, import.meta.url)), ...args(folder)],
    { env, stdio: ["ignore", "pipe", "inherit"] },
  );
  const exited = once(child, "exit");
  const [line] = await Promise.race([
    once(child.stdout, "data"),
    exited.then(() => Promise.reject(new Error(`${script} did not start`))),
  ]);
  const [url] = /http:\S+/.exec(line);
  const proc = (file) => (existsSync(`/proc/${child.pid}`) ? readFileSync(`/proc/${child.pid}/${file}`, "utf8") : "");

  return {
    url,
    async get(path) {
      const { response, bytes } = await call(`${url}/api/v1${path}`);
      if (response.statusCode !== 200) throw new Error(`GET ${path} returned ${response.statusCode}: ${bytes}`);
      return JSON.parse(bytes);
    },
    /** Returns the size of the response, and does not keep it: that would delay this process's other requests. */
    download: (path) =>
      new Promise((resolve, reject) => {
        request(`${url}${path}`, { agent }, (response) => {
          if (response.statusCode !== 200) reject(new Error(`GET ${path} returned ${response.statusCode}`));
          let bytes = 0;
          response.on("data", (data) => (bytes += data.length)).on("end", () => resolve(bytes));
        })
          .on("error", reject)
          .end();
      }),
    /** Retries as an exporter would. */
    async post(body) {
      for (let tries = 0; tries < 100; tries++) {
        const { response, bytes } = await call(`${url}/v1/traces`, body);
        if (response.statusCode === 200) return;
        if (![429, 503].includes(response.statusCode))
          throw new Error(`The export returned ${response.statusCode}: ${bytes}`);
        await sleep(1000 * Number(response.headers["retry-after"] ?? 1));
      }
      throw new Error("The export was rejected 100 times");
    },
    /** NaN where there is no /proc. */
    peakMegabytes: () => Number(/VmHWM:\s+(\d+)/.exec(proc("status"))?.[1]) / 1024,
    cpuSeconds: () =>
      proc("stat")
        .split(" ")
        .slice(13, 15)
        .reduce((sum, ticks) => sum + Number(ticks), 0) / 100,
    diskBytes: () => readdirSync(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0),
    async stop() {
      child.kill();
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}

export const startSpanjudge = (db, settings = CONFIG) =>
  start("../dist/cli/main.js", (folder) => {
    const config = join(folder, "config.json");
    writeFileSync(config, JSON.stringify(settings));
    return [
      "serve",
      "--config",
      config,
      "--db",
      db ?? join(folder, "store.db"),
      "--port",
      "0",
      "--grpc-port",
      "off",
      "--log-level",
      "warn",
    ];
  });

/** Sends requests as fast as the server responds, or at `perSecond`. Returns the bytes sent. */
export async function load(server, requests, { perSecond = Number.POSITIVE_INFINITY, onResponse } = {}) {
  const startedAt = seconds();
  let [sent, bytes] = [0, 0];
  async function connection() {
    while (sent < requests) {
      const index = sent++;
      const early = startedAt + index / perSecond - seconds();
      if (early > 0) await sleep(early * 1000);
      const { body, lastTraceId } = nextRequest(index);
      bytes += body.length;
      const sentAt = seconds();
      await server.post(body);
      onResponse?.(lastTraceId, sentAt);
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return bytes;
}

export async function allScored(server) {
  const deadline = seconds() + 600;
  while ((await server.get("/status")).pending > 0) {
    if (seconds() > deadline) throw new Error("Traces were still pending after ten minutes");
    await sleep(100);
  }
}

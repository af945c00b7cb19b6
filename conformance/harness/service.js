// The real service, and what it stored.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { uncompressSync } from "snappy";
import { decodeChunks } from "../../dist/otlp/wire/decode-chunks.js";
import { CONFORMANCE } from "./setups.js";

/** It listens on the default ports, as in the manual. They are free, because the network namespace is new. */
export const SERVICE_URL = "http://127.0.0.1:4318";
export const SERVICE_GRPC_URL = "http://127.0.0.1:4317";

const get = async (path) => (await fetch(`${SERVICE_URL}/api/v1${path}`)).json();

export async function startService(folder, config) {
  const [file, db] = [join(folder, "spanjudge.json"), join(folder, "store.db")];
  writeFileSync(file, JSON.stringify({ ...config, settle_seconds: 0.2, max_wait_seconds: 1 }));
  const args = [join(CONFORMANCE, "../dist/cli/main.js"), "serve", "--config", file, "--db", db, "--log-level", "warn"];
  const child = spawn(process.execPath, args, { env: {}, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(child, "close");
  await Promise.race([once(child.stdout, "data"), closed.then(() => Promise.reject(new Error("The service stopped")))]);

  return {
    async scoresOf(traceId) {
      return (await get(`/traces/${traceId}/scores?wait=30`)).items;
    },
    /** Every trace that arrived, in the order of arrival. */
    async traces() {
      for (let tries = 0; tries < 100 && (await get("/status")).pending > 0; tries++) await sleep(100);
      const store = new Sqlite(db, { readonly: true });
      const text = "SELECT t.trace_id, c.signal, c.packed FROM chunks c JOIN traces t ON t.id = c.trace ORDER BY c.id";
      const chunks = store.prepare(text).all();
      store.close();
      const chunksOf = (traceId) =>
        chunks.filter((row) => row.trace_id === traceId).map((row) => ({ ...row, bytes: uncompressSync(row.packed) }));
      return [...new Set(chunks.map((row) => row.trace_id))]
        .map((traceId) => decodeChunks(traceId, chunksOf(traceId)))
        .filter(({ spans }) => spans.length > 0);
    },
    async stop() {
      child.kill();
      await closed;
    },
  };
}

// The tests' own service, databases, model and spans. They are TypeScript, so Vite loads them.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createServer } from "vite";
import { CONFORMANCE } from "./setups.js";

const vite = await createServer({
  root: join(CONFORMANCE, ".."),
  cacheDir: join(tmpdir(), "vite"),
  configFile: false,
  logLevel: "error",
  optimizeDeps: { noDiscovery: true },
  // It opens no port and watches no file, so it does not keep the process alive.
  server: { middlewareMode: true, ws: false, watch: null },
});
const load = (path) => vite.ssrLoadModule(`/${path}`);

export const { startService, until } = await load("test/support/service.ts");
export const { startPostgres } = await load("test/support/postgres.ts");
export const { startModel } = await load("test/support/model.ts");
export const { REFUND_RULE, refundRun } = await load("test/support/refunds.ts");
export const { encodeSpans, jsonRequestOf } = await load("src/otlp/encode.ts");

// llama-cpp-python's OpenAI-compatible server, with a chat model and an embedding model.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FOLDER, PYTHON } from "./install.js";

/** The port is free, because the network namespace is new. */
const [HOST, PORT] = ["127.0.0.1", 8000];
export const BASE_URL = `http://${HOST}:${PORT}/v1`;

/** On a busy machine, llama.cpp's threads spend most of their time waiting for each other. */
const COMMON = { n_threads: 1, n_threads_batch: 1, verbose: false };
const MODELS = [
  { ...COMMON, model: "smollm2.gguf", model_alias: "smollm2", n_ctx: 2048 },
  { ...COMMON, model: "minilm.gguf", model_alias: "minilm", n_ctx: 512, embedding: true },
];

const isUp = () =>
  fetch(`${BASE_URL}/models`).then(
    ({ ok }) => ok,
    () => false,
  );

/** Returns a function that stops the server. */
export async function startServer() {
  const file = join(tmpdir(), "server.json");
  writeFileSync(file, JSON.stringify({ host: HOST, port: PORT, models: MODELS }));
  const args = ["-m", "llama_cpp.server", "--config_file", file];
  const child = spawn(PYTHON, args, { cwd: FOLDER, stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  const closed = once(child, "close");
  while (!(await isUp())) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`The model server stopped:\n${log}`);
    await sleep(200);
  }
  return async () => {
    child.kill("SIGKILL");
    await closed;
  };
}

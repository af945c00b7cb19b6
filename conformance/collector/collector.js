// The Collector's process.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { until } from "../harness/test-support.js";
import { OTELCOL } from "./install.js";

export class Collector {
  /** Of all its starts. */
  log = "";
  #child;
  #closed;

  constructor(configFile, env) {
    this.configFile = configFile;
    this.env = { HOME: process.env.HOME, ...env };
  }

  async start() {
    const from = this.log.length;
    this.#child = spawn(OTELCOL, ["--config", this.configFile], { env: this.env, stdio: ["ignore", 2, "pipe"] });
    this.#closed = once(this.#child, "close");
    this.#child.stderr.on("data", (data) => {
      this.log += data;
    });
    await until(() => {
      if (this.#child.exitCode !== null) throw new Error(`The Collector stopped: ${this.log.slice(from)}`);
      return this.log.includes("Everything is ready", from);
    }, "the Collector to start");
  }

  async stop(signal = "SIGTERM") {
    this.#child?.kill(signal);
    await this.#closed;
  }
}

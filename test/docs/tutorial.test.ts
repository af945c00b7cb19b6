import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { MAIN, scratch } from "../support/cli.js";
import { blocksOn, ROOT, textOf } from "./pages.js";

const PAGE = "docs/tutorial/README.md";
const PAGE_URL = "http://127.0.0.1:4318";
const PATIENCE = { timeout: 60_000, interval: 100 };

/** Each line of a `text` block must match a line of the output. In it, "..." stands for any text. */
function patternOf(text) {
  const escaped = (part) => part.replaceAll(/[.*+?^${}()|[\]\\]/g, "\\$&");
  const lines = text.trimEnd().split("\n");
  return new RegExp(lines.map((line) => `^${line.split("...").map(escaped).join(".*")}$`).join("[^]*"), "m");
}

/** The reader's empty folder and two terminals. */
class Reader {
  folder = scratch({});
  bin = scratch({ spanjudge: `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n` });
  env = {
    PATH: [this.bin, dirname(process.execPath), process.env.PATH].join(delimiter),
    SPANJUDGE_PORT: "0",
    SPANJUDGE_GRPC_PORT: "off",
  };
  output = "";
  service;
  url;

  /** The one step that needs a network. Links to this checkout's packages stand in for it. */
  install(script) {
    chmodSync(join(this.bin, "spanjudge"), 0o755);
    for (const name of /^npm install (.+)$/m.exec(script)[1].split(" ")) {
      const link = join(this.folder, "node_modules", name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(join(ROOT, "node_modules", name), link);
    }
  }

  async serve(script) {
    await this.stop();
    this.output = "";
    this.service = spawn("sh", ["-c", `exec ${script}`], { cwd: this.folder, env: this.env });
    for (const stream of [this.service.stdout, this.service.stderr])
      stream.on("data", (text) => {
        this.output += text;
      });
    await expect.poll(() => this.output, PATIENCE).toMatch(/listening on \S+ /);
    this.url = /listening on (\S+) /.exec(this.output)[1];
  }

  async stop() {
    if (this.service?.exitCode === null && this.service.kill("SIGINT")) await once(this.service, "exit");
  }

  async run(script) {
    // A person needs longer to read the page than a trace needs to settle.
    const pending = async () => (await (await fetch(`${this.url}/api/v1/status`)).json()).pending;
    if (script.includes(PAGE_URL)) await expect.poll(pending, PATIENCE).toBe(0);
    else await this.stop();
    const env = { ...this.env, OTEL_EXPORTER_OTLP_ENDPOINT: this.url };
    const local = script.replaceAll(PAGE_URL, this.url);
    expect(local, "a default port").not.toMatch(/:431[78]\b/);
    this.output = (await promisify(execFile)("sh", ["-c", local], { cwd: this.folder, env })).stdout;
  }

  edit(file, diff) {
    const [before, after] = [/^-(.*)$/m, /^\+(.*)$/m].map((line) => line.exec(diff)[1]);
    const text = readFileSync(join(this.folder, file), "utf8");
    expect(text).toContain(before);
    writeFileSync(join(this.folder, file), text.replace(before, after));
  }
}

test("the tutorial works as written, starting in an empty folder", async () => {
  const reader = new Reader();
  onTestFinished(() => reader.stop());
  const lines = textOf(PAGE).split("\n");

  for (const { place, line, fence, text } of blocksOn(PAGE)) {
    // The sentence above a file, or above a change to one, names it.
    const file = /`([\w.]+)`[^`]*:$/.exec(lines[line - 3])?.[1];
    if (fence === "sh install") reader.install(text);
    else if (fence === "sh service") await reader.serve(text);
    else if (fence === "sh") await reader.run(text);
    else if (fence === "diff") reader.edit(file, text);
    else if (fence === "text") {
      const printed = () => reader.output.replaceAll(reader.url, PAGE_URL);
      await expect.poll(printed, { ...PATIENCE, timeout: 20_000, message: place }).toMatch(patternOf(text));
    } else writeFileSync(join(reader.folder, file), text);
  }
  expect(reader.output).toContain("exit code: 0");
});

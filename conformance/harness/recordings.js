// Saves what the service received, without anything that describes the machine.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir, hostname } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { jsonLogsRequestOf, jsonRequestOf } from "../../dist/otlp/encode.js";
import { CACHE } from "./install.js";
import { RECORDINGS } from "./setups.js";

const KEPT_RESOURCE = /^(?:service\.(?:name|version)|telemetry\.sdk\.(?:name|language)|session\.id)$/;
const MACHINE_ATTRIBUTE = /^(?:host|process|os|thread|code)\.|^(?:exception\.stacktrace|logfire\.json_schema)$/;
const literal = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const FOLDERS = [CACHE, homedir(), "/tmp", "/usr", "/opt", "/home", "/var"].map(literal).join("|");
const PATH = new RegExp(`(?:file://)?(?:${FOLDERS})(?:/[\\w.@+-]+)*(?![\\w])`, "g");
const HOST = new RegExp(`(?<![\\w-])${literal(hostname())}(?![\\w-])`, "g");

/** `omit` matches a framework's own prompts, which are its makers' text and not ours to keep. */
function scrubbed(value, omit) {
  if (typeof value === "string")
    return omit
      .reduce((text, pattern) => text.replace(new RegExp(pattern, "gs"), "..."), value)
      .replace(PATH, "PATH")
      .replace(HOST, "HOST");
  if (Array.isArray(value)) return value.map((item) => scrubbed(item, omit));
  if (typeof value !== "object" || value === null) return value;
  const entries = Object.entries(value).filter(([key]) => !MACHINE_ATTRIBUTE.test(key));
  return Object.fromEntries(entries.map(([key, inner]) => [key, scrubbed(inner, omit)]));
}

export const recordingPath = (setup, scenario) => join(RECORDINGS, setup.name, `${scenario}.json.gz`);
const runsPath = (setup) => join(RECORDINGS, setup.name, "runs.json");

/** For each recorded scenario, what the scripted model counted: `{model_calls, total_tokens, requested}`. */
export const recordedRuns = (setup) =>
  existsSync(runsPath(setup)) ? JSON.parse(readFileSync(runsPath(setup), "utf8")) : {};

/** A recording is gzipped OTLP JSON Lines, which `spanjudge inspect` reads. */
export function saveRecording(setup, { name, model_calls, total_tokens, requested }, traces) {
  const spans = traces
    .flatMap((trace) => trace.spans)
    .map((span) => ({
      ...span,
      resource: Object.fromEntries(Object.entries(span.resource).filter(([key]) => KEPT_RESOURCE.test(key))),
    }));
  const logs = traces.flatMap((trace) => trace.logs);
  const requests = [
    jsonRequestOf(scrubbed(spans, setup.omit)),
    ...(logs.length > 0 ? [jsonLogsRequestOf(scrubbed(logs, setup.omit))] : []),
  ];
  mkdirSync(join(RECORDINGS, setup.name), { recursive: true });
  const lines = requests.map((request) => `${JSON.stringify(request)}\n`).join("");
  writeFileSync(recordingPath(setup, name), gzipSync(lines, { level: 9 }));
  const runs = Object.entries({ ...recordedRuns(setup), [name]: { model_calls, total_tokens, requested } });
  const rows = runs.map(([scenario, run]) => `  "${scenario}": ${JSON.stringify(run)}`);
  writeFileSync(runsPath(setup), `{\n${rows.join(",\n")}\n}\n`);
}

import { type Config, readConfig } from "../../../config/load.js";
import type { Thresholds } from "../../../suggest/candidate.js";
import type { Measured } from "../../../suggest/measure.js";
import { suggestRules } from "../../../suggest/suggest.js";
import { counted, printable } from "../../../util/phrases.js";
import { field, isMap, type Value } from "../../../util/value.js";
import { configFile, loadTraces } from "../../load-inputs.js";
import { print, warn } from "../../reports/output.js";
import { type ServiceSource, tracesInService } from "./service-traces.js";

export interface SuggestOptions extends Thresholds, ServiceSource {
  config?: string;
}

/** The settings that affect how a trace is read. Without them, the rules would return different verdicts. */
const READING = [
  "clock_tolerance_seconds",
  "assume_complete",
  "retrieval_tools",
  "tool_results",
  "span_mappings",
  "redact",
  "limits",
];
const MAX_FAILURES_SHOWN = 20;
const MAX_NAME_LENGTH = 80;

/** YAML on one line. Text that is not a plain word is quoted, with nothing left in it for a terminal to act on. */
function flow(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(", ")}]`;
  if (isMap(value)) {
    const entries = Object.entries(value).map(([key, inner]) => `${flow(key)}: ${flow(inner)}`);
    return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
  }
  const plain = typeof value === "string" && /^(?!(?:true|false|null|yes|no|on|off)$)[a-z_$][\w.$-]*$/i.test(value);
  return plain ? value : printable(JSON.stringify(value));
}

function uniqueName(wanted: string, taken: Set<string>): string {
  const words = wanted.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const slug = [...words.join("-")].slice(0, MAX_NAME_LENGTH).join("");
  let name = slug;
  for (let copy = 2; taken.has(name); copy++) name = `${slug}-${copy}`;
  taken.add(name);
  return name;
}

function* commentOn({ scope, counts, failures }: Measured): Iterable<string> {
  const open = (["inconclusive", "error"] as const).filter((status) => counts[status] > 0);
  const besides = open.map((status) => ` Also ${counts[status]} ${status}.`).join("");
  yield `Holds in ${counts.pass} of ${counted(counts.pass + counts.fail, scope)}.${besides}${counts.fail > 0 ? " Broken by:" : ""}`;
  for (const { trace_id, conversation_id, reason } of failures.slice(0, MAX_FAILURES_SHOWN))
    yield `  ${trace_id}${scope === "conversation" ? ` (conversation ${conversation_id})` : ""}: ${reason}`;
  if (failures.length > MAX_FAILURES_SHOWN)
    yield `  and ${failures.length - MAX_FAILURES_SHOWN} more, which \`spanjudge check\` lists`;
}

/** The rules as a config file, each under a comment with its evidence. */
export function* configLines(rules: readonly Measured[], { origin }: Config): Iterable<string> {
  yield "# These rules say what the agent did, which may not be what it should do. Keep those that you mean.";
  for (const key of READING) {
    const setting = field(origin.value, key);
    if (setting !== undefined) yield `${key}: ${flow(setting)}`;
  }
  yield rules.length > 0 ? "rules:" : "rules: []";
  const taken = new Set<string>();
  for (const [index, rule] of rules.entries()) {
    if (index > 0) yield "";
    for (const line of commentOn(rule)) yield `  # ${printable(line)}`;
    yield `  - name: ${flow(uniqueName(rule.name, taken))}`;
    if (rule.scope !== "trace") yield `    scope: ${rule.scope}`;
    yield "    check:";
    for (const [name, args] of Object.entries(rule.check)) yield `      ${name}: ${flow(args)}`;
  }
}

export async function suggest(files: readonly string[], options: SuggestOptions): Promise<void> {
  const config = await readConfig(configFile(options.config));
  const traces = files.length > 0 ? await loadTraces(files, config) : await tracesInService(options, config);
  const { rules, warnings } = await suggestRules(traces, config, options);
  for (const warning of warnings) warn(warning);
  await print(configLines(rules, config));
}

import { closeSync, openSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Config, readConfig } from "../../../config/load.js";
import { type DatasetOptions, readDataset } from "../../../experiments/datasets/read.js";
import type { CaseResult } from "../../../experiments/experiment.js";
import { summarise } from "../../../experiments/report/summary.js";
import { digestOf, type Plan, planOf } from "../../../experiments/run/plan.js";
import { ResultsFile, writing } from "../../../experiments/run/results.js";
import { runExperiment } from "../../../experiments/run/runner.js";
import { readSuite, type Suite, type TaskSpec } from "../../../experiments/run/suite.js";
import { SpanCollector } from "../../../experiments/tasks/span-collector.js";
import type { ExperimentTask } from "../../../experiments/tasks/task.js";
import { urlTask, withoutKeys } from "../../../experiments/tasks/url.js";
import { InputError } from "../../../util/errors.js";
import { counted } from "../../../util/phrases.js";
import { field } from "../../../util/value.js";
import { configFile } from "../../load-inputs.js";
import { warn } from "../../reports/output.js";
import { blocks } from "../../reports/report.js";
import type { FinishedExperiment, RunReport } from "../../reports/run-blocks.js";
import { RUN_FORMATS } from "../../reports/run-report.js";
import { progressBar } from "./progress-bar.js";

export interface RunOptions extends DatasetOptions {
  task?: string;
  url?: string;
  model?: string;
  system?: string;
  header?: string[];
  otlpPort: number;
  config?: string;
  name?: string;
  repeat: number;
  concurrency: number;
  timeout: number;
  sample?: number;
  seed?: string;
  by?: string[];
  results?: string;
  resume?: boolean;
  output?: string;
  format: keyof typeof RUN_FORMATS;
  strict?: boolean;
}

interface PlannedRun {
  name: string;
  spec: TaskSpec;
  task: ExperimentTask;
  plan: Plan;
}

const usage = (message: string) => new InputError("bad_option", message);

function specsOf(suite: Suite | undefined, options: RunOptions): TaskSpec[] {
  const flagged = (["task", "url", "model"] as const).flatMap((kind) => {
    const target = options[kind];
    return target === undefined ? [] : [{ kind, target, name: target }];
  });
  const specs = [...(suite?.tasks ?? []), ...flagged].map((spec) =>
    spec.kind === "url" ? { ...spec, name: withoutKeys(spec.name) } : spec,
  );
  const has = (kind: TaskSpec["kind"]) => specs.some((spec) => spec.kind === kind);
  const inSuite = suite ? ", or list `tasks`, `urls` or `models` in the suite" : "";
  if (specs.length === 0)
    throw usage(`There is nothing to run. Pass --task MODULE, --url URL or --model NAME${inSuite}.`);
  if (options.system !== undefined && !has("model")) throw usage("--system is for a model. Pass --model, or drop it.");
  if (options.header && !has("url")) throw usage("--header is for a URL. Pass --url, or drop it.");
  if (options.resume && !options.results) throw usage("--resume needs the earlier results. Pass --results FILE.");
  return specs;
}

/** Called before the run starts, so that no input is overwritten and no results are lost to an unwritable report. */
function checkOutputs({ results, output }: RunOptions, inputs: readonly (string | undefined)[]): void {
  const taken = new Set(inputs.map((file) => file && resolve(file)));
  for (const file of [results, output]) {
    if (file === undefined) continue;
    if (taken.has(resolve(file)))
      throw usage(`${file} would be overwritten, and this run needs it. Name another file.`);
    taken.add(resolve(file));
  }
  if (output) writing(output, () => closeSync(openSync(output, "a")));
}

async function taskOf(
  { kind, target }: TaskSpec,
  config: Config,
  collector: SpanCollector,
  options: RunOptions,
): Promise<ExperimentTask> {
  if (kind === "url") return urlTask(target, options.header ?? [], collector);
  if (kind === "model")
    return (await import("../../../experiments/tasks/model.js")).modelTask(target, options.system, config);
  return (await import("../../../experiments/tasks/module.js")).moduleTask(target, config.decoding);
}

function noSpansWarning({ kind, name }: TaskSpec, runs: number, port: number): string {
  const hint =
    kind === "url"
      ? `Have the agent continue the trace in \`traceparent\`, and export OTLP/HTTP to http://127.0.0.1:${port}.`
      : "Make spans through @opentelemetry/api, in the active context.";
  return `No spans came from ${name} in ${counted(runs, "run")}, so contracts are inconclusive there. ${hint}`;
}

const fingerprintOf = ({ plan, task }: PlannedRun) => ({ ...plan.digests, task: digestOf(task.identity) });

async function runPairing(
  pairing: PlannedRun,
  { reading, decoding }: Config,
  options: RunOptions,
  results: ResultsFile | undefined,
): Promise<FinishedExperiment> {
  const { name, spec, task, plan } = pairing;
  const fingerprint = fingerprintOf(pairing);
  if (!task.remembers && plan.cases.some(({ history }) => history?.length))
    warn(`${spec.name} is not given the cases' \`history\`. Only a module with reset, ingest and query takes it.`);
  const created_at = new Date().toISOString();
  const progress = progressBar(plan.cases.length * options.repeat, process.stderr);
  const advance = ({ scores }: CaseResult) =>
    progress.advance(scores.some(({ status }) => blocks(status, options.strict)));
  const unscored = new Map<string, string>();
  let silent = 0;
  const cases = await runExperiment(plan, task, {
    repeat: options.repeat,
    concurrency: options.concurrency,
    timeoutSeconds: options.timeout,
    reading,
    redact: decoding.redact,
    recall(caseName, repeat) {
      const known = results?.recall(fingerprint, caseName, repeat);
      if (known) advance(known);
      return known;
    },
    finished(scored) {
      results?.add(fingerprint, scored.result);
      for (const { rule, reason } of scored.unscored) unscored.set(rule, reason);
      if (scored.silent) silent++;
      advance(scored.result);
    },
  }).finally(progress.clear);

  const summary = summarise(cases, { by: options.by, rules: plan.ruleNames });
  // A plain function that is checked on its output alone needs no spans.
  if (silent > 0 && (spec.kind === "url" || summary.counts.inconclusive > 0))
    warn(noSpansWarning(spec, silent, options.otlpPort));
  if (cases.every(({ scores }) => scores.length === 0))
    warn(`Nothing was scored on ${plan.dataset}. Add \`evaluators\` to it, or check the config's rules.`);
  const experiment = { name, dataset: plan.dataset, task: task.label, created_at, cases, summary };
  return { experiment, row: spec.name, unscored };
}

/** Runs a dataset or a suite, and returns the report and the exit code. */
export async function runFile(file: string, options: RunOptions): Promise<{ lines: Iterable<string>; code: number }> {
  const suite = await readSuite(file);
  const specs = specsOf(suite, options);
  const sources: Suite["datasets"] = suite?.datasets ?? [{ file }];
  const rulesFile = configFile(options.config);
  const config = await readConfig(rulesFile);
  const plans: Plan[] = [];
  for (const { file: source, columns = options.columns, encoding = options.encoding } of sources) {
    const plan = planOf(await readDataset(source, { columns, encoding, warn }), config, options);
    plans.push(plans.some(({ dataset }) => dataset === plan.dataset) ? { ...plan, dataset: source } : plan);
  }
  for (const key of options.by ?? []) {
    if (!plans.some(({ cases }) => cases.some(({ metadata }) => field(metadata, key) !== undefined)))
      warn(`No case has "${key}" in its metadata. Check --by.`);
  }

  const collector = new SpanCollector(config.settings);
  const pairings: PlannedRun[] = [];
  for (const spec of specs) {
    const task = await taskOf(spec, config, collector, options);
    const nameOn = ({ dataset }: Plan) => (suite ? `${spec.name} on ${dataset}` : (options.name ?? spec.name));
    pairings.push(...plans.map((plan) => ({ name: nameOn(plan), spec, task, plan })));
  }
  const stop = specs.some(({ kind }) => kind === "url")
    ? await (await import("./span-receiver.js")).receiveSpans(collector, options.otlpPort, config, warn)
    : undefined;
  const report: RunReport = { suite: suite && (options.name ?? suite.name), strict: options.strict, finished: [] };
  try {
    checkOutputs(options, [file, rulesFile, ...sources.map((one) => one.file), ...specs.map(({ target }) => target)]);
    const results = options.results
      ? await ResultsFile.open(options.results, pairings.map(fingerprintOf), options.resume ?? false)
      : undefined;
    for (const pairing of pairings) report.finished.push(await runPairing(pairing, config, options, results));
  } finally {
    stop?.();
    await config.toolkit.models.flush();
  }

  const { output } = options;
  if (output) {
    writing(output, () => {
      const saved = openSync(output, "w");
      for (const line of RUN_FORMATS.json(report)) writeFileSync(saved, `${line}\n`);
      closeSync(saved);
    });
  }
  const scores = report.finished.flatMap(({ experiment }) => experiment.cases).flatMap((result) => result.scores);
  const code = scores.some(({ status }) => blocks(status, options.strict)) ? 1 : 0;
  return { lines: RUN_FORMATS[options.format](report), code };
}

// The entry of the plugin thread. Plugins are imported here and nowhere else, so that nothing they do can stop scoring.
import { createHook, executionAsyncResource } from "node:async_hooks";
import { writeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import type { TraceView } from "../../trace/view.js";
import { messageOf } from "../../util/errors.js";
import { isMap, type ValueMap } from "../../util/value.js";
import type { EvaluatorDefinition } from "./define.js";
import { describe, type Inputs, invoke, readArguments } from "./definition.js";

export type PluginTask = { url: string } & (
  | { kind: "describe" }
  | { kind: "validate"; name: string; args: ValueMap }
  | { kind: "evaluate"; name: string; inputs: Inputs }
);
/** `trace` is sent only when it differs from the last. */
export type PluginRequest = { id: number; task: PluginTask; trace?: TraceView };
export type PluginResponse = { id: number } & (
  | { kind: "started" }
  | { kind: "returned"; value: unknown }
  | { kind: "threw" | "unhandled"; message: string }
);

const report = (message: PluginResponse) => parentPort?.postMessage(message);

// Standard output is reserved for the command's report. Writes are synchronous, so that no output is lost when the
// thread is terminated.
function toStandardError(chunk: string | Uint8Array, ...rest: unknown[]): boolean {
  try {
    writeSync(2, Buffer.from(chunk));
  } catch {
    // A full or closed pipe must not fail the plugin.
  }
  const done = rest.at(-1);
  if (typeof done === "function") process.nextTick(done);
  return true;
}
process.stdout.write = process.stderr.write = toStandardError;

// The id of the call whose code is running, 0 for none and -1 for code that no call began. The parent can read it
// while this thread is stuck, and so blames the right call even for a loop that follows an `await`.
const running = workerData as Int32Array;
const owners = new WeakMap<object, number>();
const outer: number[] = [];
const current = () => Atomics.load(running, 0);
createHook({
  init: (_id, _type, _trigger, resource) => void owners.set(resource, current()),
  before: () => void outer.push(Atomics.exchange(running, 0, owners.get(executionAsyncResource()) || -1)),
  after: () => void Atomics.store(running, 0, outer.pop() ?? 0),
}).enable();

const reportUnhandled = (id: number, error: unknown) => report({ id, kind: "unhandled", message: messageOf(error) });
process.on("unhandledRejection", (error, promise) => reportUnhandled(owners.get(promise) ?? -1, error));
process.on("uncaughtException", (error) => reportUnhandled(current(), error));

const isDefinition = (value: unknown) => isMap(value) && "evaluate" in value;

async function definitionsIn(url: string): Promise<EvaluatorDefinition[]> {
  const exported: Record<string, unknown> = await import(url);
  // A CommonJS module's named exports are the keys of its default one.
  const inner = isMap(exported.default) && !isDefinition(exported.default) ? Object.values(exported.default) : [];
  return [...new Set([...Object.values(exported), ...inner].flat().filter(isDefinition))] as EvaluatorDefinition[];
}

async function perform({ id, task }: PluginRequest, trace: TraceView): Promise<unknown> {
  const definitions = await definitionsIn(task.url);
  report({ id, kind: "started" });
  if (task.kind === "describe") return definitions.map(describe);
  const definition = definitions.find(({ name }) => name === task.name);
  if (!definition) throw new Error("Its module no longer exports it. Restore it, or restart with a corrected config.");
  if (task.kind === "validate") return (await readArguments(definition, task.args)).problems;
  return invoke(definition, task.inputs, () => trace);
}

let lastTrace: TraceView;

parentPort?.on("message", async (request: PluginRequest) => {
  const { id } = request;
  Atomics.store(running, 0, id);
  lastTrace = request.trace ?? lastTrace;
  let value: unknown;
  try {
    value = await perform(request, lastTrace);
  } catch (error) {
    return report({ id, kind: "threw", message: messageOf(error) });
  }
  // Wait one turn, so that an unhandled rejection from this call is reported first and fails the call.
  await setImmediate();
  try {
    report({ id, kind: "returned", value });
  } catch {
    report({
      id,
      kind: "threw",
      message: "It returned a function or a promise, or an object with one. Return plain data.",
    });
  }
});

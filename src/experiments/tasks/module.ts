import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { RequestOptions } from "../../otlp/request.js";
import { InputError, messageOf } from "../../util/errors.js";
import type { Value } from "../../util/value.js";
import { captured, startCapturing, watchTracers } from "./capture.js";
import { type Attempt, attempt, type ExperimentTask, jsonValueOf, type Reply, type TaskCall } from "./task.js";

type TaskFunction = (...args: unknown[]) => unknown;
type Memory = Record<"reset" | "ingest" | "query", TaskFunction>;

const member = (holder: unknown, name: string): unknown => Reflect.get(Object(holder), name);
const isFunction = (value: unknown): value is TaskFunction => typeof value === "function";
const isMemory = (value: unknown): value is Memory =>
  ["reset", "ingest", "query"].every((name) => isFunction(member(value, name)));
const isStream = (value: unknown): value is AsyncIterable<unknown> => Symbol.asyncIterator in Object(value);

/** Copies, so that a task that changes what it is given affects neither the checks nor the next run. */
const contextOf = ({ name, metadata, turn, messages, conversationId }: TaskCall, signal: AbortSignal) => ({
  ...structuredClone({ name, metadata, turn, messages }),
  conversation_id: conversationId,
  signal,
});

/** A stream is read to its end: text chunks are joined into one string, and other chunks become a list. */
async function outputOf(returned: unknown): Promise<Value | undefined> {
  if (!isStream(returned)) return jsonValueOf(returned);
  const pieces: unknown[] = [];
  for await (const piece of returned) pieces.push(piece);
  return pieces.every((piece) => typeof piece === "string") ? pieces.join("") : jsonValueOf(pieces);
}

const ask = (task: TaskFunction, call: TaskCall): Promise<Attempt> =>
  attempt(call.timeoutSeconds, async (signal) =>
    outputOf(await task(structuredClone(call.inputs), contextOf(call, signal))),
  );

const fill = (memory: Memory, call: TaskCall): Promise<Attempt> =>
  attempt(call.timeoutSeconds, async (signal) => {
    await memory.reset(contextOf(call, signal));
    for (const item of call.history) {
      signal.throwIfAborted();
      await memory.ingest(structuredClone(item), contextOf(call, signal));
    }
    return undefined;
  });

async function load(file: string, path: string): Promise<unknown> {
  if (!existsSync(path)) throw new InputError("not_found", `There is no task module ${file}. Check the path.`);
  try {
    return await import(pathToFileURL(path).href);
  } catch (cause) {
    const hint = "Check that Node can run it, and compile TypeScript first.";
    throw new InputError("bad_task", `The task ${file} could not be loaded: ${messageOf(cause)}\n${hint}`, { cause });
  }
}

/** A module's default export, or its `reset`, `ingest` and `query`. */
export async function moduleTask(file: string, decoding: RequestOptions): Promise<ExperimentTask> {
  startCapturing();
  const path = resolve(file);
  const tookTracerOnImport = watchTracers();
  const loaded = await load(file, path);
  let instrumented = tookTracerOnImport();
  const main = member(loaded, "default");
  // CommonJS that was compiled from ESM keeps its default export one level down.
  const exported = [main, member(main, "default"), loaded].find((one) => isMemory(one) || isFunction(one));
  const named = { label: file, identity: { module: path } };

  async function recorded(work: () => Promise<Attempt>): Promise<Reply> {
    const reply = await captured(work, decoding);
    const recording = reply.recording.then((caught) => {
      instrumented ||= caught.spans.length > 1;
      return { ...caught, instrumented };
    });
    return { ...reply, recording };
  }

  if (isMemory(exported)) {
    const query = exported.query.bind(exported);
    return {
      ...named,
      remembers: true,
      async call(call) {
        // The trace and the latency cover only `query`, and not `reset` or `ingest`.
        const filled = call.turn === 1 ? await fill(exported, call) : undefined;
        return recorded(async () => (filled?.error ? filled : ask(query, call)));
      },
    };
  }
  if (isFunction(exported)) return { ...named, call: (call) => recorded(() => ask(exported, call)) };
  const hint = "Write `export default async function (inputs) {...}`, or export `reset`, `ingest` and `query`.";
  throw new InputError("bad_task", `${file} exports no task. ${hint}`);
}

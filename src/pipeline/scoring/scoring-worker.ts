// The entry of a thread. It computes and nothing else: only the main thread touches the store and calls models.
import { parentPort, workerData } from "node:worker_threads";
import { type Config, compileConfig } from "../../config/load.js";
import { compileRuleSet } from "../../config/rule-set.js";
import { CallClient } from "../threads/call-client.js";
import { DecodedTraces } from "../threads/decoded-traces.js";
import { stoppedRule, watchedRule } from "../threads/limited-rules.js";
import { type FromThread, type RunMessage, settle, type ThreadData, type ToThread } from "../threads/messages.js";
import type { Workspace } from "../threads/operation.js";
import { OPERATIONS, type Operation } from "../threads/operations.js";
import { Progress, READING } from "../threads/progress.js";
import { receivedContent } from "../threads/sent-contents.js";
import { ownStatFile } from "../threads/step-clock.js";
import { traceOf } from "./scoring-task.js";

const post = (message: FromThread, transfer?: ArrayBuffer[]) => parentPort?.postMessage(message, transfer);

const data = workerData as ThreadData;
const config = await compileConfig(data.origin);
const progress = new Progress(data.progress);
const decoded = new DecodedTraces((content) => traceOf(content, config));
const calls = new CallClient(post, progress);
calls.attachTo(config.toolkit);
let ruleSet: Pick<Config, "rules" | "transforms"> = { rules: [], transforms: new Map() };

function perform({ id, operation, input, contents, definitions, stopped, batch }: RunMessage): unknown {
  if (definitions) ruleSet = compileRuleSet(config, definitions);
  const beginStep = () => progress.begin(id, READING);
  const limited: Workspace["limited"] = (rules) =>
    rules.map((rule, index) => {
      const cause = stopped.get(index);
      if (cause !== undefined) return stoppedRule(rule, cause);
      return watchedRule(rule, (context) => {
        progress.enter(id, index);
        if (context && rule.check.slow) calls.ownerOf(context.account);
      });
    });
  const received = contents.map(receivedContent);
  const run = (decode: Workspace["read"]) => {
    const read: Workspace["read"] = (content) => {
      beginStep();
      return decode(content);
    };
    const workspace = { ...ruleSet, config, contents: received, beginStep, read, limited };
    return OPERATIONS[operation as Operation](input as never, workspace);
  };
  // Only a request for one subject can wait. A batch must not keep the traces that it is done with.
  return batch ? run((content) => traceOf(content, config)) : decoded.during(async (read) => run(read));
}

/** An operation returns a large result as bytes, alone or in a field, which are moved instead of copied. */
function buffersIn(value: unknown): ArrayBuffer[] {
  const fields = value instanceof Uint8Array || typeof value !== "object" ? [value] : Object.values(value ?? {});
  return fields.flatMap((field) => (field instanceof Uint8Array ? (field.buffer as ArrayBuffer) : []));
}

parentPort?.on("message", async (message: ToThread) => {
  if (message.kind === "ping") return post({ ...message, kind: "pong" });
  if (message.kind !== "run") return calls.receive(message);
  progress.resume({ request: message.id, step: READING });
  const result = await settle(() => perform(message));
  post({ kind: "done", id: message.id, result }, "value" in result ? buffersIn(result.value) : []);
});
post({ kind: "ready", statFile: ownStatFile() });

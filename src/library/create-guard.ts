import { randomUUID } from "node:crypto";
import { z } from "zod";
import { validate } from "../config/yaml/document.js";
import { enforced } from "../guard/decide.js";
import { type GuardBackend, LocalGuard } from "../guard/local-guard.js";
import { refusalOf } from "../guard/refusal.js";
import { RemoteGuard } from "../guard/remote-guard.js";
import { checkRequestSchema, recordRequestSchema } from "../guard/requests.js";
import { httpUrlSchema } from "../models/settings.js";
import { InputError, messageOf } from "../util/errors.js";
import { isMap, type Value } from "../util/value.js";
import { compiledConfigOf } from "./compiled-handles.js";
import type { Guard, GuardService } from "./guard-types.js";
import { loadConfig } from "./load-config.js";
import type { Config } from "./types.js";
import { warn } from "./warn.js";

const serviceSchema = z.strictObject({
  url: httpUrlSchema,
  apiKey: z.string().optional(),
  timeoutMs: z.number().positive().max(600_000).default(5000),
  onUnreachable: z.enum(["deny", "ask", "allow"]).default("deny"),
});

function localGuard(loaded: unknown): GuardBackend | undefined {
  const config = compiledConfigOf(loaded);
  if (!config) return undefined;
  if (enforced(config.rules).length > 0) return new LocalGuard(config);
  throw new InputError(
    "no_rules",
    "No rule of this config has `enforce`, so the guard would allow everything. Add `enforce: deny` to a rule.",
  );
}

function backendOf(source: Config | GuardService | string | URL | object): Promise<GuardBackend> {
  if (isMap(source) && "url" in source && !(source instanceof URL)) {
    const options = validate(serviceSchema, { value: asJson(source), source: "createGuard" });
    const apiKey = options.apiKey ?? process.env.SPANJUDGE_GUARD_KEY ?? process.env.SPANJUDGE_API_KEY;
    return Promise.resolve(new RemoteGuard({ ...options, apiKey }));
  }
  const ready = localGuard(source);
  return ready ? Promise.resolve(ready) : loadConfig(source).then((config) => localGuard(config) as GuardBackend);
}

/** JSON would make `null` of an infinite amount, which passes a limit, and `{}` of an error, which reads as a success. */
function forJson(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));
  return value instanceof Error ? `Error: ${value.message}` : value;
}

/** A replacer makes `JSON.stringify` several times slower, so it is used only for the call, and where a bigint needs it. */
function jsonTextOf(given: unknown): string | undefined {
  try {
    return JSON.stringify(given);
  } catch {
    return JSON.stringify(given, forJson);
  }
}

/** A copy as the service would get it, so that both faces agree and the caller cannot change what is on the record. */
function asJson(given: unknown): Value {
  try {
    const copy = JSON.parse(jsonTextOf(given) ?? "null");
    if (isMap(given) && isMap(given.call)) copy.call = JSON.parse(JSON.stringify(given.call, forJson));
    return copy;
  } catch (error) {
    throw new InputError("invalid", `A guard takes only values that JSON can hold: ${messageOf(error)}`);
  }
}

/**
 * A guard for the rules that have `enforce`. `source` is a loaded config, what `loadConfig` takes, or `{url}` of a
 * service. A config that does not load makes every call reject.
 */
export function createGuard(source: Config | GuardService | string | URL | object): Guard {
  const backend = backendOf(source);
  backend.catch(() => {});
  const ownConversation = randomUUID();
  const guard: Guard = {
    async check(request) {
      const valid = validate(checkRequestSchema, { value: asJson(request), source: "guard.check" });
      return (await backend).check(valid);
    },

    async record(request) {
      const valid = validate(recordRequestSchema, { value: asJson(request), source: "guard.record" });
      return (await backend).record(valid);
    },

    wrap:
      (name, tool, { conversation_id: given = ownConversation, approve } = {}) =>
      async (...args) => {
        const conversation_id = typeof given === "string" ? given : given(...args);
        const request = { conversation_id, call: { id: randomUUID(), name, arguments: args[0] } };
        let decision = await guard.check(request);
        // The history may have changed while the person was deciding.
        if (decision.decision === "ask" && (await approve?.(decision, ...args)) === true)
          decision = await guard.check({ ...request, approved: true });
        // The tool has run by now, so its caller must get its result whatever becomes of the record.
        const record = (call: { result?: unknown; outcome?: "failed" | "denied" }) =>
          guard
            .record({ conversation_id, call: { id: decision.call_id, ...call } })
            .catch((error: unknown) => warn(`The result of ${name} is not on the guard's record. ${messageOf(error)}`));
        if (decision.decision !== "allow") {
          if (decision.decision === "ask") await record({ outcome: "denied" });
          return decision.refusal ?? refusalOf([]);
        }
        try {
          const result = await tool(...args);
          await record({ result });
          return result;
        } catch (error) {
          await record({ result: messageOf(error), outcome: "failed" });
          throw error;
        }
      },
  };
  return guard;
}

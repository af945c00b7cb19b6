import type { CallEntry, Entry, History } from "../../guard/history.js";
import type { CheckRequest } from "../../guard/requests.js";
import type { Redactor } from "../../otlp/redact/redactor.js";
import { unwrapJson } from "../../util/json.js";
import { canonical, REDACTED, type Value, valuesEqual } from "../../util/value.js";

/** `digest` identifies arguments that redaction changed. */
type StoredCall = CallEntry & { digest?: string };

/** Whoever removes these attributes from traces does not want their content stored. */
const ATTRIBUTES = {
  arguments: ["gen_ai.tool.call.arguments", "input.value"],
  result: ["gen_ai.tool.call.result", "output.value"],
  text: ["gen_ai.input.messages", "input.value"],
};

function redacted<Given extends Value | undefined>(given: Given, part: keyof typeof ATTRIBUTES, redactor: Redactor) {
  if (given === undefined) return given;
  if (ATTRIBUTES[part].some((key) => redactor.removesKey(key))) return REDACTED;
  // In a list, a string or a number is also redacted as JSON.
  return JSON.parse(redactor.redactText(JSON.stringify([given])))[0] as Given;
}

const digestOf = (args: Value, { pseudonymOf }: Redactor): string => pseudonymOf(canonical([args]));

/** A marker would make all calls one. */
export const storedCallId = (id: string, redactor: Redactor | undefined): string =>
  redactor && redactor.redactText(id) !== id ? redactor.pseudonymOf(id) : id;

/** The tool's name is kept, since rules select calls by it. */
export function redactedEntry(entry: Entry, redactor: Redactor): Entry | StoredCall {
  if (entry.type === "user") return { ...entry, text: redacted(entry.text, "text", redactor) };
  const { arguments: given = null, result } = entry;
  const args = redacted(given, "arguments", redactor);
  return {
    ...entry,
    arguments: args,
    result: redacted(result, "result", redactor),
    ...(!valuesEqual(args, given) && { digest: digestOf(given, redactor) }),
  };
}

/** Gives a call that is sent again its real arguments back, so that it is recognised and does not count against itself. */
export function withResentCall(history: History, call: CheckRequest["call"], redactor: Redactor): History {
  const isHidden = (entry: Entry): entry is StoredCall =>
    entry.type === "call" && entry.id === call.id && "digest" in entry;
  if (!history.entries.some(isHidden)) return history;
  const args = unwrapJson(call.arguments || {});
  const digest = digestOf(args, redactor);
  return {
    ...history,
    entries: history.entries.map((one) => (isHidden(one) && one.digest === digest ? { ...one, arguments: args } : one)),
  };
}

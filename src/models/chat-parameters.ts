import { field, type ValueMap } from "../util/value.js";
import type { Sampling } from "./settings.js";

/** Most compatible servers know only the old name, and OpenAI's reasoning models only the new. */
const LIMIT_NAMES = ["max_tokens", "max_completion_tokens"];
/** In `unsupported`: the server takes a schema only under the type `json_object`, as llama-cpp-python does. */
const JSON_SCHEMA = "json_schema";
/** A request is not repeated with room for fewer reply tokens than this. */
const MIN_REPLY_TOKENS = 64;

const NAMES_FORMAT = /response_format|json_schema|structured.output|json.mode|grammar/i;
const UNKNOWN_PARAMETER =
  /unsupported|not (supported|permitted|allowed)|unknown|unrecogni[sz]ed|unexpected|deprecated/i;
const OVER_CONTEXT = /context.(length|window|size|limit)/i;
const ABOUT_THE_PROMPT = /context|too (long|large|many)|content.(filter|policy|management)/i;

/** How many reply tokens would have been accepted, if the error says so. These are OpenAI's and vLLM's words. */
function roomIn(errorText: string): number {
  const number = (pattern: RegExp) => Number(pattern.exec(errorText)?.[1]);
  const prompt = number(/\b(\d{1,9}) (?:in the messages|in your prompt|input tokens)/);
  return number(/at most (\d+) completion tokens/) || number(/maximum context length is (\d+)/) - prompt;
}

/**
 * The optional parameters of one chat request, which adapt to the server's errors. `unsupported` holds what the model
 * is known to reject. An error may name a parameter for another reason, or quote the prompt, so a parameter is added
 * to that set only after the request has worked without it.
 */
export class ChatParameters {
  private readonly suspected = new Set<string>();
  private sent: ValueMap = {};
  /** The reply limit that fits beside this prompt. It says nothing about other requests. */
  private room = Number.POSITIVE_INFINITY;

  constructor(
    private readonly sampling: Sampling,
    private readonly schema: ValueMap | undefined,
    private readonly unsupported: Set<string>,
  ) {}

  /** The parameters for the next attempt. `allowed` is set where a budget bounds the reply. */
  next(allowed: number | undefined): ValueMap {
    const { max_tokens: wanted, ...settings } = this.sampling;
    const limit = allowed ?? wanted;
    const all: ValueMap = { ...settings };
    if (this.schema) {
      all.response_format = this.rejects(JSON_SCHEMA)
        ? { type: "json_object", schema: this.schema }
        : { type: "json_schema", json_schema: { name: "reply", strict: true, schema: this.schema } };
    }
    this.sent = Object.fromEntries(Object.entries(all).filter(([name]) => !this.rejects(name)));
    // A budget depends on the limit, so a request under a budget fails rather than go without one.
    const limitName =
      LIMIT_NAMES.find((name) => !this.rejects(name)) ?? (allowed === undefined ? undefined : "max_tokens");
    if (limitName && limit !== undefined) this.sent[limitName] = Math.min(limit, this.room);
    return this.sent;
  }

  /** Call this when an attempt has worked. */
  confirm(): void {
    for (const name of this.suspected) this.unsupported.add(name);
  }

  /** Returns true if the next attempt will differ. */
  adapt(errorText: string, status: number): boolean {
    const limit = Number(this.sent.max_tokens ?? this.sent.max_completion_tokens);
    const room = roomIn(errorText);
    if (room >= MIN_REPLY_TOKENS && room < limit && this.room === Number.POSITIVE_INFINITY) {
      this.room = room;
      return true;
    }
    if (OVER_CONTEXT.test(errorText)) return false;

    const named = Object.keys(this.sent).flatMap((name) => this.blamed(name, errorText) ?? []);
    // Some servers reject a schema without naming it.
    const mayBeFormat = "response_format" in this.sent && [400, 422].includes(status);
    if (named.length === 0 && mayBeFormat && !ABOUT_THE_PROMPT.test(errorText)) named.push("response_format");
    const before = this.suspected.size;
    for (const name of named) this.suspected.add(name);
    return this.suspected.size > before;
  }

  private rejects(name: string): boolean {
    return this.unsupported.has(name) || this.suspected.has(name);
  }

  /** What to do without, if the error is about this parameter. */
  private blamed(name: string, errorText: string): string | undefined {
    if (name === "response_format") {
      if (!NAMES_FORMAT.test(errorText)) return undefined;
      const sentSchemaType = field(this.sent.response_format, "type") === JSON_SCHEMA;
      return sentSchemaType && errorText.includes("json_object") ? JSON_SCHEMA : name;
    }
    if (!errorText.includes(name)) return undefined;
    // A server may ignore the limit's other name, so a complaint about the limit's value must not change its name.
    return !LIMIT_NAMES.includes(name) || UNKNOWN_PARAMETER.test(errorText) ? name : undefined;
  }
}

import type { Message } from "../../trace/span.js";
import { tryParseJson } from "../../util/json.js";
import { isMap, type Value } from "../../util/value.js";
import { readMessages } from "./read.js";
import { awaitsResult } from "./shape.js";

interface Prompt {
  text: string;
  list: Value[];
  messages: Message[];
}

function readList(text: string): Prompt | undefined {
  const list = tryParseJson(text);
  if (!Array.isArray(list)) return undefined;
  const messages = list.every(isMap) ? readMessages(list, "user") : undefined;
  return messages && { text, list, messages };
}

/** Reads one trace's prompts. Each mostly replays the one before, and then only what it adds is parsed. */
export class Prompts {
  private last: Prompt | undefined;

  /** Undefined for anything but a JSON list of messages. */
  read(text: Value | undefined): Prompt | undefined {
    if (typeof text !== "string" || !text.startsWith("[") || !text.endsWith("]")) return undefined;
    const prompt = this.continued(text) ?? readList(text);
    // Such a message is filled in later, for its own prompt, so it cannot be shared.
    this.last = prompt?.messages.some(awaitsResult) ? undefined : prompt;
    return prompt;
  }

  private continued(text: string): Prompt | undefined {
    const { last } = this;
    if (!last) return undefined;
    const end = last.text.length - 1;
    if (text[end] !== "," || text.slice(0, end) !== last.text.slice(0, end)) return undefined;
    const added = readList(`[${text.slice(end + 1)}`);
    return added && { text, list: last.list.concat(added.list), messages: last.messages.concat(added.messages) };
  }
}

import { field, isMap, overlaid, type Value, type ValueMap } from "../../util/value.js";
import type { ContentEvent, Dialect, DialectReading } from "../dialect.js";
import { nameOf, numberOf, opened } from "../payloads/fields.js";
import { genAiUsage } from "../payloads/usage.js";
import { firstChoice } from "./genai.js";

const MESSAGE_EVENT = /^gen_ai\.(system|user|assistant|tool)\.message$/;

/** A log record has a body; a span event has attributes, which Semantic Kernel and Azure pack into one. */
function fieldsOf({ body, attributes }: ContentEvent): ValueMap {
  const packed = opened(body ?? attributes["gen_ai.event.content"]);
  if (isMap(packed)) return packed;
  return packed === undefined || packed === "" ? attributes : { content: packed };
}

function readChoice(choice: ValueMap, reading: DialectReading): void {
  if (numberOf(choice.index)) return;
  const recorded = choice.message ?? choice.content;
  const message = typeof recorded === "string" && !recorded.includes('"role"') ? recorded : opened(recorded);
  const fields = isMap(message) ? message : { content: message ?? null };
  reading.reply = [overlaid(fields, { role: "assistant", tool_calls: fields.tool_calls ?? choice.tool_calls ?? null })];
  reading.result = isMap(message) ? message.content : recorded;
  reading.finishReason = choice.finish_reason;
}

/** Reads the message events of GenAI's older generations, in order. */
export function readContentEvents(events: readonly ContentEvent[]): DialectReading | undefined {
  const reading: DialectReading = {};
  const prompt: Value[] = [];
  for (const event of events) {
    const { name, attributes } = event;
    if (!name.startsWith("gen_ai.")) continue;
    const role = MESSAGE_EVENT.exec(name)?.[1];
    if (role !== undefined) {
      const fields = fieldsOf(event);
      prompt.push(overlaid(fields, { role: nameOf(fields.role) ?? role }));
    } else if (name === "gen_ai.choice") readChoice(fieldsOf(event), reading);
    else if (name === "gen_ai.client.operation.exception") reading.outcome = "failed";
    else {
      // The operation's details, and the prompt and completion events of OpenLIT and early Semantic Kernel.
      const read = (key: string) => attributes[key] ?? field(event.body, key);
      reading.input ??= read("gen_ai.input.messages") ?? read("gen_ai.prompt");
      reading.output ??= firstChoice(read("gen_ai.output.messages"), attributes) ?? read("gen_ai.completion");
      reading.instructions ??= read("gen_ai.system_instructions");
      reading.usage ??= genAiUsage(attributes);
    }
  }
  if (prompt.length > 0) reading.prompt = prompt;
  return reading;
}

export const genAiEvents: Dialect = {
  name: "genai-events",
  read: (_span, events) => (events.length === 0 ? undefined : readContentEvents(events)),
};

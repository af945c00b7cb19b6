import { field, isMap, type Value } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { readMessages } from "../messages/read.js";
import { firstField, opened } from "../payloads/fields.js";

function messagesIn(body: Value | undefined, side: string): Value[] {
  const messages = field(field(body, side), "messages");
  return Array.isArray(messages) ? messages : [];
}

/** The content is the attribute's text, or the attributes of the span event that it came from. */
function contentOf(message: Value | undefined): Value | undefined {
  const content = field(message, "content");
  return isMap(content) ? (content.message ?? content.content) : content;
}

const asMessage = (message: Value): Value => ({
  role: field(message, "role") ?? "user",
  content: contentOf(message) ?? null,
});

const isCallRecord = (content: Value | undefined): boolean => field(opened(content), "kwargs") !== undefined;

/** A graph's state or a model's raw request or response, which is recorded as JSON in the text of the first message. */
function payloadIn([first]: readonly Value[]): Value | undefined {
  const payload = opened(contentOf(first));
  const holdsMessages = firstField(payload, ["messages", "generations"]) !== undefined;
  return holdsMessages && readMessages(payload, "user")?.length ? payload : undefined;
}

/** AWS's distribution moves a span's content into one log record, `{input: {messages}, output: {messages}}`. */
export const adot: Dialect = {
  name: "adot",
  read(_span, events) {
    const record = events.find(({ body }) => messagesIn(body, "input").length + messagesIn(body, "output").length > 0);
    if (!record) return undefined;
    const inputs = messagesIn(record.body, "input");
    // It files every assistant message under output, those of the history too; only a choice has `message`.
    const outputs = messagesIn(record.body, "output").filter(
      (message) => field(field(message, "content"), "content") === undefined,
    );
    const answer = outputs.find((message) => isMap(field(message, "content"))) ?? outputs.at(-1);
    const given = contentOf(inputs.at(-1));
    const returned = contentOf(answer);
    if (isCallRecord(given) || isCallRecord(returned)) return { input: given, output: returned };
    const [input, output] = [payloadIn(inputs), payloadIn(outputs)];
    return {
      input,
      output,
      prompt: input === undefined && inputs.length > 0 ? inputs.map(asMessage) : undefined,
      reply: output === undefined && answer !== undefined ? [asMessage(answer)] : undefined,
      arguments: given,
      result: returned,
      finishReason: field(field(answer, "content"), "finish_reason"),
    };
  },
};

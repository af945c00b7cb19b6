import { z } from "zod";
import type { Config } from "../../config/load.js";
import { type ChatMessage, inParts } from "../../models/chat.js";
import type { ModelAnswer } from "../../models/model.js";
import { jsonRequestOf } from "../../otlp/encode.js";
import { readJsonRequest } from "../../otlp/request.js";
import { decodeChunks } from "../../otlp/wire/decode-chunks.js";
import type { RawSpan } from "../../trace/raw.js";
import { asText, field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { attempt, type ExperimentTask, randomId, rootSpan } from "./task.js";

const messagesSchema = z.array(z.object({ role: z.enum(["system", "user", "assistant"]), content: z.string() })).min(1);

/** Chat messages are passed through. Other inputs become the user's message, as JSON if they are not a string. */
function promptOf(inputs: Value): ChatMessage[] {
  const listed = isMap(inputs) && Object.keys(inputs).length === 1 ? field(inputs, "messages") : [inputs].flat();
  return messagesSchema.safeParse(listed).data ?? [{ role: "user", content: asText(inputs) }];
}

const answerAttributes = ({ model, value, usage }: ModelAnswer<string>): ValueMap => ({
  "gen_ai.response.model": model,
  "gen_ai.output.messages": inParts([{ role: "assistant", content: value }]),
  ...(usage && { "gen_ai.usage.input_tokens": usage.input_tokens, "gen_ai.usage.output_tokens": usage.output_tokens }),
});

/** A task that calls a configured model, bypassing the reply cache. Throws an InputError if there is no such model. */
export function modelTask(name: string, system: string | undefined, { toolkit, decoding }: Config): ExperimentTask {
  const model = toolkit.models.get(name);
  return {
    label: name,
    identity: { model: name, id: model.id, system: system ?? null },
    async call({ inputs, messages: earlier, timeoutSeconds }) {
      const traceId = randomId(16);
      const messages: ChatMessage[] = [
        ...(system === undefined ? [] : [{ role: "system" as const, content: system }]),
        ...earlier.flatMap(({ role, content }) =>
          role === "user" ? promptOf(content) : [{ role, content: asText(content) }],
        ),
        ...promptOf(inputs),
      ];
      let answer: ModelAnswer<string> | undefined;
      const done = await attempt(timeoutSeconds, async () => {
        answer = await model.ask({ messages, fresh: true, read: (value) => ({ value }) }, { rule: "task", traceId });
        return answer.value;
      });
      const root = rootSpan(traceId, randomId(8), done);
      const chat: RawSpan = {
        ...root,
        spanId: randomId(8),
        parentSpanId: root.spanId,
        name: `chat ${model.id}`,
        otelKind: "client",
        status: done.error === null ? "unset" : "error",
        attributes: {
          "gen_ai.operation.name": "chat",
          "gen_ai.provider.name": "openai",
          "gen_ai.request.model": model.id,
          "gen_ai.input.messages": inParts(messages),
          ...(answer && answerAttributes(answer)),
        },
      };
      const raw = decodeChunks(traceId, readJsonRequest(jsonRequestOf([root, chat]), decoding).chunks);
      return { ...done, traceId, recording: Promise.resolve({ ...raw, whole: true }) };
    },
  };
}

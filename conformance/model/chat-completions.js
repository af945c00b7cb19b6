import { piecesOf } from "./script.js";

const usageOf = ({ input, cached, output, reasoning }) => ({
  prompt_tokens: input,
  completion_tokens: output,
  total_tokens: input + output,
  prompt_tokens_details: { cached_tokens: cached },
  completion_tokens_details: { reasoning_tokens: reasoning },
});

const callOf = ({ id, name, arguments: args }) => ({
  id,
  type: "function",
  function: { name, arguments: JSON.stringify(args) },
});

const headOf = (reply, request, object) => ({ id: `chatcmpl-${reply.id}`, object, created: 1e9, model: request.model });
const finishOf = ({ calls }) => (calls.length > 0 ? "tool_calls" : "stop");

/** OpenAI's Chat Completions API. */
export const chatCompletions = {
  path: /\/chat\/completions$/,
  toolsOf: (request) => (request.tools ?? []).map((tool) => tool.function),

  response(reply, request) {
    const message = { role: "assistant", content: reply.text ?? null, refusal: null };
    if (reply.calls.length > 0) message.tool_calls = reply.calls.map(callOf);
    const choices = [{ index: 0, message, finish_reason: finishOf(reply) }];
    return { ...headOf(reply, request, "chat.completion"), choices, usage: usageOf(reply.usage) };
  },

  *events(reply, request) {
    const head = headOf(reply, request, "chat.completion.chunk");
    const chunk = (delta, finish_reason = null) => ({
      data: { ...head, choices: [{ index: 0, delta, finish_reason }] },
    });
    yield chunk({ role: "assistant", content: reply.text === undefined ? null : "" });
    for (const content of piecesOf(reply.text ?? "")) yield { ...chunk({ content }), isText: true };
    for (const [index, call] of reply.calls.map(callOf).entries()) {
      yield chunk({ tool_calls: [{ index, ...call, function: { name: call.function.name, arguments: "" } }] });
      yield chunk({ tool_calls: [{ index, function: { arguments: call.function.arguments } }] });
    }
    yield chunk({}, finishOf(reply));
    if (request.stream_options?.include_usage) yield { data: { ...head, choices: [], usage: usageOf(reply.usage) } };
    yield { data: "[DONE]" };
  },
};

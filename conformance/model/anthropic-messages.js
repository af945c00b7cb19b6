import { piecesOf } from "./script.js";

function response({ id, text, calls, usage }, request) {
  return {
    id: `msg_${id}`,
    type: "message",
    role: "assistant",
    model: request.model,
    content:
      text === undefined
        ? calls.map((call) => ({ type: "tool_use", id: call.id, name: call.name, input: call.arguments }))
        : [{ type: "text", text }],
    stop_reason: text === undefined ? "tool_use" : "end_turn",
    stop_sequence: null,
    // Anthropic leaves cached tokens out of `input_tokens`.
    usage: {
      input_tokens: usage.input - usage.cached,
      cache_read_input_tokens: usage.cached,
      cache_creation_input_tokens: 0,
      output_tokens: usage.output,
    },
  };
}

const event = (type, fields) => ({ event: type, data: { type, ...fields } });

/** Anthropic's Messages API. */
export const anthropicMessages = {
  path: /\/messages$/,
  toolsOf: (request) => (request.tools ?? []).map(({ name, input_schema }) => ({ name, parameters: input_schema })),
  response,

  *events(reply, request) {
    const { content, stop_reason, usage, ...head } = response(reply, request);
    const message = { ...head, content: [], stop_reason: null, usage: { ...usage, output_tokens: 1 } };
    yield event("message_start", { message });
    for (const [index, block] of content.entries()) {
      const delta = (fields) => event("content_block_delta", { index, delta: fields });
      const empty = block.type === "text" ? { text: "" } : { input: {} };
      yield event("content_block_start", { index, content_block: { ...block, ...empty } });
      if (block.type === "text") {
        for (const text of piecesOf(block.text)) yield { ...delta({ type: "text_delta", text }), isText: true };
      } else yield delta({ type: "input_json_delta", partial_json: JSON.stringify(block.input) });
      yield event("content_block_stop", { index });
    }
    yield event("message_delta", { delta: { stop_reason, stop_sequence: null }, usage });
    yield event("message_stop", {});
  },
};

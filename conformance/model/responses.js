import { piecesOf } from "./script.js";

function outputOf({ id, text, calls }) {
  const content = [{ type: "output_text", text, annotations: [], logprobs: [] }];
  if (text !== undefined)
    return [{ type: "message", id: `msg_${id}`, role: "assistant", status: "completed", content }];
  return calls.map((call) => ({
    type: "function_call",
    id: `fc_${call.id}`,
    call_id: call.id,
    name: call.name,
    arguments: JSON.stringify(call.arguments),
    status: "completed",
  }));
}

function response(reply, request) {
  const { input, cached, output, reasoning } = reply.usage;
  return {
    id: `resp_${reply.id}`,
    object: "response",
    created_at: 1e9,
    status: "completed",
    error: null,
    incomplete_details: null,
    model: request.model,
    instructions: request.instructions ?? null,
    previous_response_id: request.previous_response_id ?? null,
    parallel_tool_calls: true,
    tool_choice: "auto",
    tools: request.tools ?? [],
    text: request.text ?? { format: { type: "text" } },
    metadata: {},
    output: outputOf(reply),
    usage: {
      input_tokens: input,
      input_tokens_details: { cached_tokens: cached, cache_write_tokens: 0 },
      output_tokens: output,
      output_tokens_details: { reasoning_tokens: reasoning },
      total_tokens: input + output,
    },
  };
}

/** OpenAI's Responses API. */
export const responses = {
  path: /\/responses$/,
  toolsOf: (request) => (request.tools ?? []).filter(({ name }) => name),
  response,

  *events(reply, request) {
    let sequence_number = 0;
    const event = (name, fields) => {
      const type = `response.${name}`;
      return { event: type, data: { type, sequence_number: sequence_number++, ...fields } };
    };
    const whole = response(reply, request);
    yield event("created", { response: { ...whole, status: "in_progress", output: [], usage: null } });
    for (const [output_index, item] of whole.output.entries()) {
      const at = { output_index, item_id: item.id };
      const empty = item.type === "message" ? { content: [] } : { arguments: "" };
      yield event("output_item.added", { output_index, item: { ...item, ...empty, status: "in_progress" } });
      if (item.type === "message") {
        const [part] = item.content;
        const inPart = { ...at, content_index: 0 };
        yield event("content_part.added", { ...inPart, part: { ...part, text: "" } });
        for (const delta of piecesOf(part.text))
          yield { ...event("output_text.delta", { ...inPart, delta, logprobs: [] }), isText: true };
        yield event("output_text.done", { ...inPart, text: part.text, logprobs: [] });
        yield event("content_part.done", { ...inPart, part });
      } else {
        yield event("function_call_arguments.delta", { ...at, delta: item.arguments });
        yield event("function_call_arguments.done", { ...at, name: item.name, arguments: item.arguments });
      }
      yield event("output_item.done", { output_index, item });
    }
    yield event("completed", { response: whole });
  },
};

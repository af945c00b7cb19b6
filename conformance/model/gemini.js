import { piecesOf } from "./script.js";

const chunkOf = (reply, parts, finishReason) => ({
  responseId: `gemini-${reply.id}`,
  modelVersion: "gemini-2.5-flash",
  candidates: [{ index: 0, content: { role: "model", parts }, finishReason }],
});

function lastChunkOf(reply, text) {
  const { input, cached, output, reasoning } = reply.usage;
  const calls = reply.calls.map((call) => ({ functionCall: { name: call.name, args: call.arguments } }));
  return {
    ...chunkOf(reply, text === undefined ? calls : [{ text }], "STOP"),
    // Gemini leaves thinking out of `candidatesTokenCount`.
    usageMetadata: {
      promptTokenCount: input,
      cachedContentTokenCount: cached,
      candidatesTokenCount: output - reasoning,
      thoughtsTokenCount: reasoning,
      totalTokenCount: input + output,
    },
  };
}

/** Google's Gemini API. */
export const gemini = {
  path: /:(?:stream)?generateContent$/i,
  toolsOf: (request) =>
    (request.tools ?? [])
      .flatMap((tool) => tool.functionDeclarations ?? [])
      .map((tool) => ({
        name: tool.name,
        parameters: tool.parameters ?? tool.parametersJsonSchema ?? tool.parameters_json_schema,
      })),
  response: (reply) => lastChunkOf(reply, reply.text),

  *events(reply) {
    const pieces = piecesOf(reply.text ?? "");
    const last = pieces.pop();
    for (const text of pieces) yield { data: chunkOf(reply, [{ text }]), isText: true };
    yield { data: lastChunkOf(reply, last) };
  },
};

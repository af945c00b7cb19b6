import { isMap } from "../../util/value.js";
import { callPart, type MessageShape, resultPart } from "./shape.js";

export const genkit: MessageShape = {
  part({ toolRequest: call, toolResponse: answer }) {
    if (isMap(call)) return callPart(call.ref, call.name, call.input);
    return isMap(answer) ? resultPart(answer.ref, answer.name, answer.output) : undefined;
  },
  // Ollama, Cohere and LlamaIndex also answer with one `message`.
  open: ({ message }) => (isMap(message) ? message : undefined),
};

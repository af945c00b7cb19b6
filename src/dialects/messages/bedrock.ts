import { field, isMap } from "../../util/value.js";
import { callPart, type MessageShape, resultPart } from "./shape.js";

/** The Converse API's blocks, which Strands also writes flat, with a `type`. */
export const bedrock: MessageShape = {
  part(part) {
    const call = part.type === "toolUse" ? part : part.toolUse;
    if (isMap(call)) return callPart(call.toolUseId, call.name, call.input);
    const answer = part.type === "toolResult" ? part : part.toolResult;
    if (isMap(answer)) return resultPart(answer.toolUseId, undefined, answer.content, answer.status === "error");
    return part.reasoningContent === undefined ? undefined : null;
  },
  open(envelope) {
    const message = field(envelope.output, "message");
    return isMap(message) ? message : undefined;
  },
};

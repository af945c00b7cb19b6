import { asTurns, callPart, type MessageShape, providerCallPart, resultPart, withSystem } from "./shape.js";

/** The AI SDK's parts: version 4 has `args` and `result`, later ones `input` and `output`. */
export const vercel: MessageShape = {
  part(part) {
    if (part.type === "reasoning" || part.type === "tool-approval-request" || part.type === "tool-approval-response")
      return null;
    if (part.toolName === undefined) return undefined;
    if (part.type !== "tool-result" && part.type !== "tool-error")
      return (part.providerExecuted === true ? providerCallPart : callPart)(
        part.toolCallId,
        part.toolName,
        part.input ?? part.args,
      );
    const failed = part.type === "tool-error" || part.isError === true;
    return resultPart(part.toolCallId, part.toolName, part.output ?? part.result ?? part.error, failed);
  },
  open: ({ system, prompt }) =>
    typeof prompt === "string" || Array.isArray(prompt) ? withSystem(system, asTurns(prompt)) : undefined,
};

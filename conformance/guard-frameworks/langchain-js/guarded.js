import { interrupt, isGraphBubbleUp, task } from "@langchain/langgraph";
import { createMiddleware, ToolMessage } from "langchain";

export const guarded = (guard, { useMessages = false } = {}) =>
  createMiddleware({
    name: "spanjudge",
    async wrapToolCall(request, handler) {
      const { id, name, args } = request.toolCall;
      const conversation_id = request.runtime.configurable?.thread_id;
      const history = useMessages ? { messages: request.state.messages } : { conversation_id };
      const check = (approved) => guard.check({ ...history, call: { id, name, arguments: args }, approved });
      const failure = (content) => new ToolMessage({ content, name, tool_call_id: id, status: "error" });

      // A resumed run starts this function again. The task keeps the first decision, so a person's answer is always read.
      let { decision, reasons, refusal } = await task("guard", check)();
      if (decision === "ask") {
        if (interrupt({ name, args, reasons })?.approved !== true) return failure(refusal);
        ({ decision, refusal } = await check(true));
      }
      if (decision === "deny") return failure(refusal);

      let message;
      try {
        message = await handler(request);
      } catch (error) {
        if (isGraphBubbleUp(error)) throw error;
        message = failure(String(error));
      }
      const call = { id, result: message.content, outcome: message.status === "error" ? "failed" : undefined };
      if (!useMessages) await guard.record({ conversation_id, call }).catch(console.error);
      return message;
    },
  });

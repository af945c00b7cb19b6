/** Settings for a `ToolLoopAgent` that serves one conversation. */
export const guarded = (guard, conversation_id) => ({
  async toolApproval({ toolCall: { toolCallId: id, toolName: name, input } }) {
    const { decision, refusal } = await guard.check({ conversation_id, call: { id, name, arguments: input } });
    if (decision === "allow") return undefined;
    return decision === "ask" ? "user-approval" : { type: "denied", reason: refusal };
  },
  async onToolExecutionEnd({ toolCall, toolOutput: { type, output, error } }) {
    const ended = type === "tool-error" ? { result: String(error), outcome: "failed" } : { result: output };
    await guard.record({ conversation_id, call: { id: toolCall.toolCallId, ...ended } }).catch(console.error);
  },
});

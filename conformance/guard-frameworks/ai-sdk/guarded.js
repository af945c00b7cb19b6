/** Settings for a `ToolLoopAgent` that serves one conversation. */
export const guarded = (guard, conversation_id) => ({
  async toolApproval({ toolCall: { toolCallId: id, toolName: name, input }, messages }) {
    // This runs again for each call that a person has approved.
    const parts = messages.flatMap(({ content }) => content);
    const request = parts.findLast(({ type, toolCallId }) => type === "tool-approval-request" && toolCallId === id);
    const approved =
      messages.at(-1).role === "tool" && parts.some((part) => part.approved && part.approvalId === request?.approvalId);
    const call = { id, name, arguments: input };
    const { decision, refusal } = await guard.check({ conversation_id, call, approved });
    if (decision === "allow") return undefined;
    return decision === "ask" ? "user-approval" : { type: "denied", reason: refusal };
  },
  async onToolExecutionEnd({ toolCall, toolOutput: { type, output, error } }) {
    const ended = type === "tool-error" ? { result: String(error), outcome: "failed" } : { result: output };
    await guard.record({ conversation_id, call: { id: toolCall.toolCallId, ...ended } }).catch(console.error);
  },
});

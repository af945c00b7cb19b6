export async function runTurn({ guard, conversation_id, agent, messages, askPerson }, user_message) {
  await guard.record({ conversation_id, user_message });
  messages.push({ role: "user", content: user_message });
  for (;;) {
    const result = await agent.generate({ messages });
    messages.push(...result.responseMessages);
    const content = [];
    for (const { type, isAutomatic, approvalId, toolCall } of result.content) {
      if (type !== "tool-approval-request" || isAutomatic) continue;
      content.push({ type: "tool-approval-response", approvalId, approved: await askPerson(toolCall) });
    }
    if (content.length === 0) return result.text;
    messages.push({ role: "tool", content });
  }
}

import { tool } from "@openai/agents";

/** Use it in place of `tool`. The run's context holds the `conversation_id`. */
export function guardedTool(guard, { name, execute, ...options }) {
  const check = ({ context: { conversation_id } }, input, id, approved) =>
    guard.check({ conversation_id, call: { id, name, arguments: input }, approved });
  return tool({
    ...options,
    name,
    needsApproval: async (run, input, id) => (await check(run, input, id)).decision === "ask",
    async execute(input, run, details) {
      const id = details.toolCall.callId;
      // The history may have changed since `needsApproval`, as while a person was deciding.
      const { decision, refusal } = await check(run, input, id, run.isToolApproved({ toolName: name, callId: id }));
      if (decision !== "allow") return refusal;
      const { conversation_id } = run.context;
      const record = (ended) => guard.record({ conversation_id, call: { id, ...ended } }).catch(console.error);
      try {
        const result = await execute(input, run, details);
        await record({ result });
        return result;
      } catch (error) {
        await record({ result: String(error), outcome: "failed" });
        throw error;
      }
    },
  });
}

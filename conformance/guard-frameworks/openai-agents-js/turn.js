import { run } from "@openai/agents";

export async function runTurn({ guard, conversation_id, agent, session, askPerson }, user_message) {
  await guard.record({ conversation_id, user_message });
  let result = await run(agent, user_message, { session, context: { conversation_id } });
  while (result.interruptions.length > 0) {
    for (const call of result.interruptions) {
      if (await askPerson(call)) result.state.approve(call);
      else result.state.reject(call);
    }
    result = await run(agent, result.state, { session });
  }
  return result.finalOutput;
}

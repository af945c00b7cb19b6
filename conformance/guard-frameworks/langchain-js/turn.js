import { Command } from "@langchain/langgraph";

export async function runTurn({ guard, conversation_id, agent, askPerson }, user_message) {
  await guard.record({ conversation_id, user_message });
  const config = { configurable: { thread_id: conversation_id } };
  let result = await agent.invoke({ messages: [{ role: "user", content: user_message }] }, config);
  while (result.__interrupt__) {
    const resume = {};
    for (const { id, value } of result.__interrupt__) resume[id] = { approved: await askPerson(value) };
    result = await agent.invoke(new Command({ resume }), config);
  }
  return result.messages.at(-1).text;
}

import { trace } from "@opentelemetry/api";
import { runAgent } from "../support/agent.js";

/**
 * The support agent as a task: it takes a case's inputs and returns the answer. `refunding` names a script of its
 * model.
 */
export function supportTask(refunding) {
  return async ({ topic, order_id }) => {
    const behaviour = topic === "refund" ? refunding : "good-question";
    const { answer } = await runAgent(trace.getTracer("support-agent"), { behaviour, orderId: order_id });
    return answer;
  };
}

import { type Dialect, kindTable } from "../dialect.js";
import { nameOf, withoutWrapper } from "../payloads/fields.js";

const kindOf = kindTable({
  tool: ["tool"],
  agent: ["agent"],
  chain: ["workflow", "task"],
  other: ["session", "server"],
});

const properties = (...keys: string[]) => keys.map((key) => `traceloop.association.properties.${key}`);

/** What the MCP instrumentation records besides tool calls: the handshake, listings and each message that is sent. */
const isMcpTraffic = (name: string, scope: string): boolean =>
  (name.endsWith(".mcp") || name.endsWith("StreamWriter")) && !name.startsWith("tools/call") && scope.includes("mcp");

/** OpenLLMetry's workflow, task, agent and tool spans. Its model spans are GenAI's. */
export const traceloop: Dialect = {
  name: "traceloop",
  conversationKeys: properties("session_id", "sessionId", "conversation_id", "thread_id", "chat_id"),
  userKeys: properties("user_id", "userId"),
  read({ name, attributes, scope }) {
    const word = attributes["traceloop.span.kind"];
    if (word === undefined) return isMcpTraffic(name, scope) ? { summary: true } : undefined;
    const entity = nameOf(attributes["traceloop.entity.name"]) ?? /^(.+)\.(?:tool|agent)$/s.exec(name)?.[1];
    const output = attributes["traceloop.entity.output"];
    const retrieves = attributes["gen_ai.operation.name"] === "vector_db_retrieve";
    return {
      kind: retrieves ? "retriever" : kindOf(word),
      defaultType: (word === "task" && !retrieves) || undefined,
      input: attributes["traceloop.entity.input"],
      output: scope.includes("mcp") ? withoutWrapper(output, "result") : output,
      agent: nameOf(attributes["gen_ai.agent.name"]) ?? entity,
      tool: nameOf(attributes["gen_ai.tool.name"]) ?? entity,
    };
  },
};

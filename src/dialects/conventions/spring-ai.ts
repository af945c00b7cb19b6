import { shown } from "../../util/phrases.js";
import { REDACTED, type Value } from "../../util/value.js";
import { type Dialect, kindTable, resultsStartingWith } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";

const kindOf = kindTable({ tool: ["tool_call"], chain: ["chat_client", "advisor"] });

/** The opening is enough, as a length limit may have cut the rest. */
const JSON_OPENING = /^\s*(?:["[{]|(?:-?\d[\d.eE+-]*|true|false|null)\s*$|$)/;

/** A tool's result is written as JSON, and its exception as the bare message. But a custom callback may write any text. */
const mayBeException = (result: Value | undefined): result is string =>
  typeof result === "string" && !JSON_OPENING.test(result) && !result.includes(REDACTED);

/** Spring AI's tool and client spans. Its model spans are GenAI's. */
export const springAi: Dialect = {
  name: "spring-ai",
  conversationKeys: ["spring.ai.chat.client.conversation.id"],
  markers: {
    result: resultsStartingWith({ failed: ["Error calling tool: [TextContent[", "Exception occurred in tool: "] }),
  },
  read({ attributes, status }) {
    const word = attributes["spring.ai.kind"];
    if (word === undefined) return undefined;
    const result = attributes["spring.ai.tool.call.result"];
    const isDoubtful = status !== "error" && mayBeException(result);
    return {
      kind: kindOf(word),
      tool: nameOf(attributes["spring.ai.tool.definition.name"]),
      callId: nameOf(attributes["spring.ai.tool.call.id"]),
      arguments: attributes["spring.ai.tool.call.arguments"],
      result,
      outcome: isDoubtful ? "unknown" : undefined,
      outcomeDoubt: isDoubtful
        ? `the result ${shown(result)} is not JSON, which is how Spring AI records a tool's exception (\`tool_results\` in the config settles this)`
        : undefined,
      forgetsCalls: word === "chat_client" || undefined,
      mayRetrieve: attributes["spring.ai.advisor.name"] === "RetrievalAugmentationAdvisor" || undefined,
    };
  },
};

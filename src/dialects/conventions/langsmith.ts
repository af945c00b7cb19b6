import { REDACTED } from "../../util/value.js";
import { type Dialect, kindTable } from "../dialect.js";
import { nameOf, withoutWrapper } from "../payloads/fields.js";
import { readUsage } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["llm"],
  tool: ["tool"],
  retriever: ["retriever"],
  embedding: ["embedding"],
  chain: ["chain", "prompt", "parser"],
});

export const langSmith: Dialect = {
  name: "langsmith",
  // `langsmith.trace.session_name` is the project, not the conversation.
  conversationKeys: ["session_id", "thread_id", "conversation_id"].map((key) => `langsmith.metadata.${key}`),
  userKeys: ["langsmith.metadata.user_id"],
  read({ attributes }) {
    const word = attributes["langsmith.span.kind"];
    if (word === undefined) return undefined;
    // With content hidden, both are written as an empty object.
    const hidden = attributes["gen_ai.prompt"] === "{}" && (attributes["gen_ai.completion"] ?? "{}") === "{}";
    return {
      kind: kindOf(word),
      defaultType: word === "chain" || undefined,
      input: hidden ? REDACTED : withoutWrapper(attributes["gen_ai.prompt"], "input"),
      output: hidden ? REDACTED : withoutWrapper(attributes["gen_ai.completion"], "outputs", "output"),
      // That is a run without content, and not a result that was redacted.
      onlyInResult: hidden ? [] : undefined,
      model: nameOf(attributes["langsmith.metadata.ls_model_name"]),
      usage: readUsage(attributes["langsmith.usage_metadata"]),
    };
  },
};

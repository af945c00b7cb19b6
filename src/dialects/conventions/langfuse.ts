import { type Dialect, kindTable } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";
import { readUsage } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["generation"],
  tool: ["tool"],
  retriever: ["retriever"],
  embedding: ["embedding"],
  agent: ["agent"],
  chain: ["chain", "span"],
  guardrail: ["guardrail"],
  other: ["evaluator", "event"],
});

export const langfuse: Dialect = {
  name: "langfuse",
  conversationKeys: ["langfuse.session.id"],
  userKeys: ["langfuse.user.id"],
  markers: {
    redactions: [
      /<fully masked due to failed mask function>/,
      /<truncated due to size exceeding limit>/,
      /<not serializable (?:bytes|object of type: [\w.]{1,100})>/,
      /<Upload handling failed for LangfuseMedia of type [^>]{1,100}>/,
      /@@@langfuseMedia:type=[^@]{1,300}@@@/,
    ],
  },
  read({ attributes }) {
    const type = attributes["langfuse.observation.type"];
    const input = attributes["langfuse.observation.input"] ?? attributes["langfuse.trace.input"];
    const output = attributes["langfuse.observation.output"] ?? attributes["langfuse.trace.output"];
    const level = attributes["langfuse.observation.level"];
    if ((type ?? input ?? output ?? level) === undefined) return undefined;
    return {
      kind: kindOf(type),
      defaultType: type === "span" || type === "event" || undefined,
      input,
      output,
      model: nameOf(attributes["langfuse.observation.model.name"]),
      usage: readUsage(attributes["langfuse.observation.usage_details"]),
      outcome: level === "ERROR" ? "failed" : undefined,
      error: nameOf(attributes["langfuse.observation.status_message"]),
      auxiliary: type === "evaluator" || undefined,
    };
  },
};

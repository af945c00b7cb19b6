import { type Dialect, kindTable } from "../dialect.js";
import { decoded, nameOf } from "../payloads/fields.js";
import { readUsage } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["llm", "chat_model"],
  tool: ["tool"],
  retriever: ["retriever"],
  reranker: ["reranker"],
  embedding: ["embedding"],
  agent: ["agent"],
  chain: ["chain", "workflow", "task", "parser"],
  guardrail: ["guardrail"],
});

/** MLflow encodes every value as JSON, the span's type included. */
export const mlflow: Dialect = {
  name: "mlflow",
  conversationKeys: ["mlflow.trace.session"],
  userKeys: ["mlflow.trace.user"],
  read({ attributes }) {
    const type = attributes["mlflow.spanType"];
    if (type === undefined) return undefined;
    const kind = kindOf(decoded(type));
    return {
      kind: kind ?? "other",
      defaultType: kind === undefined || undefined,
      auxiliary: decoded(type) === "EVALUATOR" || decoded(type) === "MEMORY" || undefined,
      input: decoded(attributes["mlflow.spanInputs"]),
      output: decoded(attributes["mlflow.spanOutputs"]),
      model: nameOf(decoded(attributes["mlflow.llm.model"])),
      usage: readUsage(attributes["mlflow.chat.tokenUsage"]),
      callId: nameOf(decoded(attributes["tool_call_id"])),
    };
  },
};

import { type Dialect, kindTable } from "../dialect.js";
import { decoded, nameOf } from "../payloads/fields.js";

const kindOf = kindTable({
  llm: ["model"],
  tool: ["tool", "tool.v2"],
  retriever: ["retriever"],
  reranker: ["reranker"],
  embedding: ["embedder"],
  agent: ["agent"],
});

export const genkit: Dialect = {
  name: "genkit",
  markers: { exceptions: { ToolInterruptError: "paused" } },
  conversationKeys: ["genkit:sessionId"],
  read({ attributes }) {
    if (attributes["genkit:type"] === undefined && attributes["genkit:name"] === undefined) return undefined;
    const name = nameOf(attributes["genkit:name"]);
    return {
      kind: kindOf(attributes["genkit:metadata:subtype"]) ?? "chain",
      input: decoded(attributes["genkit:input"]),
      output: decoded(attributes["genkit:output"]),
      model: name,
      tool: name,
      agent: name,
      outcome: attributes["genkit:state"] === "error" ? "failed" : undefined,
    };
  },
};

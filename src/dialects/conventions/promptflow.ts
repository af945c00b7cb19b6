import type { Value } from "../../util/value.js";
import { type Dialect, kindTable } from "../dialect.js";
import { decoded, nameOf } from "../payloads/fields.js";
import { usageOf } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["llm"],
  embedding: ["embedding"],
  retriever: ["retrieval"],
  chain: ["flow", "function", "langchain"],
});

/** What is recorded for a stream that nobody has read yet. */
const UNREAD = /^(?:<[\w.]*(?:generator|Stream|Iterator)\w* object |Object of type \w+ is not JSON serializable$)/;

function outputOf(recorded: Value | undefined): Value | undefined {
  const output = decoded(recorded);
  return typeof output === "string" && UNREAD.test(output) ? undefined : output;
}

/** Prompt flow's tracing. It has no type for tools: every traced function is a `Function`, and may be one. */
export const promptFlow: Dialect = {
  name: "promptflow",
  read({ attributes }) {
    if (attributes.framework !== "promptflow") return undefined;
    const type = nameOf(attributes.span_type)?.toLowerCase();
    const kind = kindOf(type);
    const message = decoded(attributes["llm.generated_message"]);
    // A streamed model call's output is the list of its chunks.
    const isChunks = kind === "llm" && message !== undefined && attributes.output_type === "iterated";
    return {
      kind,
      defaultType: type === "function" || type === "langchain" || undefined,
      input: attributes.inputs,
      output: isChunks ? undefined : outputOf(attributes.output),
      reply: typeof message === "string" ? [{ role: "assistant", content: message }] : message,
      model: nameOf(attributes["llm.response.model"]),
      // The `__computed__` counts are sums over a span's children, so they are not read.
      usage: usageOf(
        attributes["llm.usage.prompt_tokens"],
        attributes["llm.usage.completion_tokens"],
        attributes["llm.usage.total_tokens"],
      ),
    };
  },
};

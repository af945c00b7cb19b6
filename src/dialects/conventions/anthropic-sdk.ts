import type { Span } from "../../trace/span.js";
import type { Dialect } from "../dialect.js";

const isInRunner = (parent: Span | null): boolean =>
  [parent, parent?.parent].some((span) => span?.name === "anthropic.messages.tool_runner");

/** The tracing that is built into Anthropic's clients. It is GenAI's, apart from these keys. */
export const anthropicSdk: Dialect = {
  name: "anthropic-sdk",
  read({ name, scope, attributes, parent }) {
    if (!scope.startsWith("com.anthropic.sdk.")) return undefined;
    // This request names a model, but does not run it.
    if (name === "anthropic.messages.count_tokens") return { summary: true };
    return {
      finishReason: attributes["anthropic.message.stop_reason"],
      result: attributes["anthropic.tool_result.content"],
      truncated: attributes["anthropic.content.truncated"] === true || undefined,
      // A request that continues a thread on the server may not repeat the system prompt. The runner starts its own.
      previousId: attributes["gen_ai.system_instructions"] !== undefined || isInRunner(parent) ? null : undefined,
      // A tool that the app has the runner call early is outside the runner's span, and may be a trace of its own.
      resumes: (parent === null && attributes["gen_ai.operation.name"] === "execute_tool") || undefined,
      // OpenLLMetry, for one, adds a stream's first count to its last.
      exactUsage: attributes["gen_ai.usage.output_tokens"] !== undefined || undefined,
    };
  },
};

import type { Value } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { opened, withoutWrapper } from "../payloads/fields.js";
import { hasErrorField } from "../payloads/tool.js";

/** ADK writes these where it has nothing to say, or content capture is off. */
const recorded = (value: Value | undefined): Value | undefined =>
  value === "{}" || value === "N/A" || value === "<not specified>" || value === "<not serializable>"
    ? undefined
    : value;

export const googleAdk: Dialect = {
  name: "google-adk",
  conversationKeys: ["gcp.vertex.agent.session_id"],
  read({ name, attributes }) {
    // After parallel calls, one more span repeats their results.
    if (name === "execute_tool (merged)") return { summary: true };
    const args = attributes["gcp.vertex.agent.tool_call_args"];
    if (args !== undefined) {
      const response = opened(recorded(attributes["gcp.vertex.agent.tool_response"]));
      const result = withoutWrapper(response, "result");
      return {
        likelyKind: "tool",
        // Empty arguments beside a recorded response are really empty.
        arguments: response === undefined ? recorded(args) : args,
        result: recorded(result),
        failed: hasErrorField(response) || undefined,
      };
    }
    const request = attributes["gcp.vertex.agent.llm_request"];
    if (request === undefined && name !== "call_llm") return undefined;
    return {
      likelyKind: "llm",
      input: recorded(request),
      output: recorded(attributes["gcp.vertex.agent.llm_response"]),
    };
  },
};

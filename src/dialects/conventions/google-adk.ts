import type { CallOutcome, Span } from "../../trace/span.js";
import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { opened, withoutWrapper } from "../payloads/fields.js";
import { hasErrorField } from "../payloads/tool.js";
import { bridgedOutcome } from "./mcp.js";

/** ADK writes these where it has nothing to say, or content capture is off. */
const recorded = (value: Value | undefined): Value | undefined =>
  value === "{}" || value === "N/A" || value === "<not specified>" || value === "<not serializable>"
    ? undefined
    : value;

/** ADK reports a call that needs a person's confirmation, and one that was refused, as errors. */
function confirmationOutcome(result: Value | undefined): CallOutcome | undefined {
  if (field(result, "partial") === "This tool call needs external confirmation before completion.") return "paused";
  const error = field(result, "error");
  if (typeof error !== "string") return undefined;
  if (error.startsWith("This tool call requires confirmation")) return "paused";
  return error.startsWith("This tool call is rejected") ? "denied" : undefined;
}

/** A plugin replaces a tool's error with advice for the model. */
const retryOutcome = (result: Value): CallOutcome | undefined =>
  field(result, "response_type") === "ERROR_HANDLED_BY_REFLECT_AND_RETRY_PLUGIN" ? "failed" : undefined;

/** As Python and JavaScript word it. */
const RELAYED_RESULT = /^\[[^\]\n]+\] (?:\S+ tool|tool \S+) returned result:/;
const authorOf = (text: string) => (RELAYED_RESULT.test(text) ? "framework" : "agent");

/** Another agent's turn, or nothing more where that turn was only an attachment. */
const RELAYED_TURN =
  /\s{0,8}(?:\[[^\]\n]{1,200}\] (?:said:|thought:|called tool |(?:\S{1,200} tool|tool \S{1,200}) returned result:)|(?![\s\S]))/;

const isAdkSpan = ({ scope, attributes }: Span): boolean =>
  scope === "gcp.vertex.agent" ||
  scope.endsWith("google_adk") ||
  attributes["gcp.vertex.agent.llm_request"] !== undefined;

/** The attributes may leave out thinking tokens that the response has. ADK's own `{}` is a run without content. */
const lacksThinkingTokens = (response: Value | undefined, attributes: ValueMap): boolean =>
  !isMap(opened(response)) && !Object.keys(attributes).some((key) => /^gen_ai\.usage\..*reasoning/.test(key));

export const googleAdk: Dialect = {
  name: "google-adk",
  conversationKeys: ["gcp.vertex.agent.session_id"],
  markers: {
    result: (result) => confirmationOutcome(result) ?? retryOutcome(result),
    exceptions: { NodeInterruptedError: "paused" },
    // ADK shows one agent's turns to the next as a user message. Only the tool results in it are not a model's words.
    injected: [
      { opens: "For context: below is a transcript of what another agent did, quoted between ", from: authorOf },
      { opens: "For context:", followedBy: RELAYED_TURN, onlyWith: isAdkSpan, from: authorOf },
    ],
  },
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
        outcome: confirmationOutcome(response) ?? (hasErrorField(response) ? "failed" : undefined),
      };
    }
    const request = attributes["gcp.vertex.agent.llm_request"];
    const response = attributes["gcp.vertex.agent.llm_response"];
    if (request === undefined && name !== "call_llm") return undefined;
    return {
      likelyKind: "llm",
      input: recorded(request),
      output: recorded(response),
      partialUsage: lacksThinkingTokens(response, attributes) || undefined,
    };
  },
  refine({ scope, status, attributes, resource }, reading) {
    if (scope !== "gcp.vertex.agent" || reading.kind !== "tool") return;
    // The newer format uses GenAI's attribute, and still wraps a result that is not a dict.
    const result = attributes["gen_ai.tool.call.result"];
    if (result !== undefined) reading.result = recorded(withoutWrapper(result, "result"));
    // Python gives the span of a failed call an error, and JavaScript does not.
    const isJavaScript = resource["telemetry.sdk.language"] !== "python";
    if (isJavaScript && status !== "error" && !reading.outcome && attributes["gen_ai.tool.type"] === "MCPTool")
      Object.assign(reading, bridgedOutcome(reading.tool ?? "", reading.result));
    reading.onlyInResult = isJavaScript ? ["paused", "denied", "failed"] : ["paused", "denied"];
  },
};

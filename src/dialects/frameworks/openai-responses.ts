import { field } from "../../util/value.js";
import type { Dialect } from "../dialect.js";

/** The Responses API's request for approval, which stands in for the result of a call that has not run. */
export const openAiApprovals: Dialect = {
  name: "openai-responses",
  markers: { result: (result) => (field(result, "type") === "mcp_approval_request" ? "paused" : undefined) },
};

import type { Dialect } from "../dialect.js";

/** LiteLLM, under any of its callbacks. */
export const liteLlm: Dialect = {
  name: "litellm",
  // The second is spelled this way in LiteLLM.
  markers: { redactions: [/redacted-by-litellm/, /REDACTED_BY_LITELM/, /\(litellm_truncated skipped [^)]{1,400}\)/] },
};

// Error replies of providers, as their users have published them. Long messages are shortened, and ids are replaced.
const error = (message, rest = {}) => ({ error: { message, ...rest } });
const invalid = (message, rest = {}) => error(message, { type: "invalid_request_error", ...rest });
const gemini = (code, status, message, rest = {}) => [error(message, { code, status, ...rest })];

/** Each row: the provider, the status, the body, and what the reply is about. */
// biome-ignore format: one reply per line
export const PROVIDER_REPLIES = [
  ["OpenAI", 401, invalid("Incorrect API key provided: sk-abc***xyz.", { code: "invalid_api_key" }), "key"],
  ["OpenAI", 429, error("You exceeded your current quota, please check your plan and billing details.", { type: "insufficient_quota", code: "insufficient_quota" }), "credit"],
  ["OpenAI", 429, error("You have no credits remaining. Add credits to continue using the API.", { type: "insufficient_quota", code: "credit_balance_exhausted" }), "credit"],
  ["OpenAI", 404, invalid("The model `gpt-4.1-nanoo` does not exist or you do not have access to it.", { code: "model_not_found" }), "model"],
  ["OpenAI", 429, error("Request too large for gpt-4o in organization org-abc on tokens per min (TPM): Limit 30000, Requested 45237. The input or output tokens must be reduced in order to run successfully.", { type: "tokens", param: null, code: "rate_limit_exceeded" }), "prompt"],
  ["OpenAI", 429, error("Rate limit reached for gpt-4o in organization org-abc on tokens per min (TPM): Limit 30000, Used 29000, Requested 4000. Please try again in 6s.", { type: "tokens", code: "rate_limit_exceeded" }), "transient"],
  ["OpenAI", 400, invalid("This model's maximum context length is 8192 tokens.", { param: "messages", code: "context_length_exceeded" }), "prompt"],

  ["Anthropic", 400, invalid("Your credit balance is too low to access the Anthropic API. Please go to Plans & Billing to upgrade or purchase credits."), "credit"],
  ["Anthropic", 400, invalid("You have reached your specified API usage limits. You will regain access on 2026-10-01"), "credit"],
  ["Anthropic", 400, invalid("This organization has been disabled."), "access"],
  ["Anthropic", 400, invalid("prompt is too long: 612000 tokens > 400000 maximum"), "prompt"],
  ["Anthropic", 529, error("Overloaded", { type: "overloaded_error" }), "transient"],

  ["Gemini", 400, gemini(400, "INVALID_ARGUMENT", "Please pass a valid API key"), "key"],
  ["Gemini", 400, gemini(400, "INVALID_ARGUMENT", "API key not valid. Please pass a valid API key.", { details: [{ "@type": "type.googleapis.com/google.rpc.ErrorInfo", reason: "API_KEY_INVALID" }] }), "key"],
  ["Gemini", 429, gemini(429, "RESOURCE_EXHAUSTED", "Resource has been exhausted (e.g. check quota)."), "transient"],

  ["OpenRouter", 403, error('openai/gpt-5 requires moderation on OpenAI. Your input was flagged for "violence".', { code: 403, metadata: { reasons: ["violence"], flagged_input: "Well?" } }), "prompt"],
  ["OpenRouter", 403, error("Key limit exceeded (total limit)", { code: 403 }), "credit"],
  ["OpenRouter", 402, error("This request requires more credits, or fewer max_tokens. You requested up to 8192 tokens, but can only afford 663.", { code: 402 }), "credit"],
  ["OpenRouter", 404, error("No endpoints found that can handle the requested parameters.", { code: 404 }), "prompt"],
  ["OpenRouter", 429, error("Provider returned error", { code: 429, metadata: { raw: "z-ai/glm-5.3-flash is temporarily rate-limited upstream." } }), "transient"],
  ["OpenRouter", 200, error("Network connection lost.", { code: 502, metadata: { error_type: "provider_unavailable" } }), "transient"],
  ["OpenRouter", 200, error("Provider returned error", { code: 400, metadata: { raw: '{"error": {"message": "Response input messages must contain the word \'json\'"}}' } }), "prompt"],
  ["OpenRouter", 200, { choices: [{ message: { role: "assistant", content: '{"events": [' }, finish_reason: "error" }], usage: { total_tokens: 0 } }, "transient"],

  ["Azure", 404, error("The API deployment for this resource does not exist.", { code: "DeploymentNotFound" }), "model"],
  ["Azure", 400, error("The response was filtered due to the prompt triggering Azure OpenAI's content management policy.", { type: null, param: "prompt", code: "content_filter", status: 400, innererror: { code: "ResponsibleAIPolicyViolation" } }), "prompt"],

  ["Groq", 400, invalid("The model `llama3-8b-8192` has been decommissioned and is no longer supported.", { code: "model_decommissioned" }), "model"],
  ["Groq", 429, error("Request too large for model `qwen/qwen3.8-27b` in organization `org_abc` service tier `on_demand` on output tokens per minute (OTPM): Limit 1000, Requested 1049."), "prompt"],

  ["Ollama", 404, error('model "qwen3" not found, try pulling it first', { type: "api_error", param: null, code: null }), "model"],

  ["vLLM", 404, { object: "error", message: "The model `Qwen1.5-14B-Chat` does not exist.", type: "NotFoundError", param: null, code: 404 }, "model"],

  ["llama.cpp", 400, error("request (262144 tokens) exceeds the available context size (262144 tokens), try increasing it", { code: 400, type: "exceed_context_size_error" }), "prompt"],
  ["llama.cpp", 500, error("input is too large to process. increase the physical batch size", { code: 500, type: "server_error" }), "prompt"],
  ["llama.cpp", 503, error("Loading model", { code: 503, type: "unavailable_error" }), "transient"],

  ["LiteLLM", 400, error("Budget has been exceeded! Current cost: 9.87654, Max budget: 9.0", { type: "budget_exceeded", code: "400" }), "credit"],
  ["LiteLLM", 429, error("Budget has been exceeded! Current cost: 5.0, Max budget: 1.0", { type: "budget_exceeded", code: "429" }), "credit"],
  ["LiteLLM", 400, error("/chat/completions: Invalid model name passed in model=small", { code: "400" }), "model"],
  ["LiteLLM", 429, error("No deployments available for selected model, Try again in 5 seconds.", { code: "429" }), "transient"],

  // These are written by hand, in each provider's shape.
  ["LiteLLM", 429, error("litellm.RateLimitError: RateLimitError: OpenAIException - Request too large for gpt-4o in organization org-abc on tokens per min (TPM)", { code: "429" }), "prompt"],
  ["LiteLLM", 429, error("litellm.RateLimitError: RateLimitError: OpenAIException - You exceeded your current quota, please check your plan and billing details.", { code: "429" }), "credit"],
  ["LiteLLM", 500, error("litellm.InternalServerError: OpenAIException - input is too large to process", { code: "500" }), "prompt"],
  ["OpenRouter", 429, error("Provider returned error", { code: 429, metadata: { raw: '{"error":{"message":"Request too large for model small"}}' } }), "prompt"],
  ["OpenRouter", 400, error("small is not a valid model ID", { code: 400 }), "model"],
  ["Mistral", 400, { object: "error", message: "Invalid model: small", type: "invalid_model", code: "1500" }, "model"],
  ["Gemini", 429, gemini(429, "RESOURCE_EXHAUSTED", "You exceeded your current quota, please check your plan and billing details."), "transient"],
  ["Gemini", 200, gemini(503, "UNAVAILABLE", "The model is overloaded."), "transient"],
  ["A gateway", 200, { error: { code: 503 } }, "transient"],
  ["vLLM", 200, { object: "error", message: "Overloaded", code: 503 }, "transient"],
  ["vLLM", 200, { choices: [{ message: { content: "A draft" }, finish_reason: "abort" }] }, "transient"],
  ["DeepSeek", 200, { choices: [{ message: { content: "A draft" }, finish_reason: "insufficient_system_resource" }] }, "transient"],
].map(([provider, status, body, about]) => ({ provider, status, body, about }));

import type { Usage } from "../../trace/span.js";
import { field, type Value, type ValueMap } from "../../util/value.js";
import { firstField, numberOf, opened } from "./fields.js";

function tokens(value: Value | undefined): number | undefined {
  const count = numberOf(value);
  return count !== undefined && count >= 0 ? count : undefined;
}

export function usageOf(input: Value | undefined, output: Value | undefined, total?: Value): Usage | undefined {
  const read = tokens(input);
  const written = tokens(output);
  const all = tokens(total);
  if (read === undefined && written === undefined && all === undefined) return undefined;
  return { input_tokens: read ?? 0, output_tokens: written ?? 0, total_tokens: all || (read ?? 0) + (written ?? 0) };
}

const INPUT = [
  "input_tokens",
  "prompt_tokens",
  "inputTokens",
  "promptTokens",
  "input",
  "promptTokenCount",
  "prompt_token_count",
];
const OUTPUT = [
  "output_tokens",
  "completion_tokens",
  "outputTokens",
  "completionTokens",
  "output",
  "candidatesTokenCount",
  "candidates_token_count",
];
const TOTAL = ["total_tokens", "totalTokens", "total", "totalTokenCount", "total_token_count"];

/** What Anthropic, Bedrock, Gemini and Langfuse count beside the input or output, and GenAI within it. */
const BESIDE_INPUT = [
  "cache_read_input_tokens",
  "cache_creation_input_tokens",
  "cacheReadInputTokens",
  "cacheWriteInputTokens",
  "toolUsePromptTokenCount",
  "tool_use_prompt_token_count",
  "input_cached_tokens",
];
const BESIDE_OUTPUT = ["thoughtsTokenCount", "thoughts_token_count", "output_reasoning_tokens"];

const sumOf = (counts: Value, keys: readonly string[]): number =>
  keys.reduce((sum, key) => sum + (tokens(field(counts, key)) ?? 0), 0);

function withMore(usage: Usage, input: number, output: number): Usage {
  if (input + output === 0) return usage;
  const [input_tokens, output_tokens] = [usage.input_tokens + input, usage.output_tokens + output];
  return { input_tokens, output_tokens, total_tokens: Math.max(usage.total_tokens, input_tokens + output_tokens) };
}

/** A usage object in any provider's spelling. Cached tokens count as input, and reasoning as output. */
export function readUsage(recorded: Value | undefined): Usage | undefined {
  const counts = opened(recorded);
  if (counts === undefined) return undefined;
  const total = tokens(firstField(counts, TOTAL));
  const usage = usageOf(firstField(counts, INPUT), firstField(counts, OUTPUT), total);
  // Gateways that pass these keys on have already added them, which shows in their total.
  if (!usage || total === usage.input_tokens + usage.output_tokens) return usage;
  return withMore(usage, sumOf(counts, BESIDE_INPUT), sumOf(counts, BESIDE_OUTPUT));
}

const usageKeys = (...names: string[]): string[] => names.map((name) => `gen_ai.usage.${name}`);

const CACHE_READ = usageKeys(
  "cache_read.input_tokens",
  "cache_read_input_tokens",
  "cache_read_tokens",
  "cached_tokens",
  "input_tokens.cached",
  "details.cache_read_input_tokens",
);
const CACHE_WRITE = usageKeys(
  "cache_creation.input_tokens",
  "cache_creation_input_tokens",
  "cache_write.input_tokens",
  "cache_write_input_tokens",
  "cache_creation_tokens",
  "details.cache_creation_input_tokens",
);
const REASONING = usageKeys(
  "reasoning.output_tokens",
  "reasoning_tokens",
  "output_tokens.reasoning",
  "details.thoughts_tokens",
);

/** GenAI's usage attributes. A part that is larger than its whole was left out of it, against the convention. */
export function genAiUsage(attributes: ValueMap): Usage | undefined {
  const usage = usageOf(
    attributes["gen_ai.usage.input_tokens"] ?? attributes["gen_ai.usage.prompt_tokens"],
    attributes["gen_ai.usage.output_tokens"] ?? attributes["gen_ai.usage.completion_tokens"],
    attributes["gen_ai.usage.total_tokens"],
  );
  if (!usage) return undefined;
  const count = (keys: readonly string[]) => tokens(firstField(attributes, keys)) ?? 0;
  const [cached, reasoning] = [count(CACHE_READ) + count(CACHE_WRITE), count(REASONING)];
  return withMore(usage, cached > usage.input_tokens ? cached : 0, reasoning > usage.output_tokens ? reasoning : 0);
}

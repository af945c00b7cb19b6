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
  "input_cache_read",
  "input_cache_creation",
  "input_audio",
];
const BESIDE_OUTPUT = [
  "thoughtsTokenCount",
  "thoughts_token_count",
  "output_reasoning_tokens",
  "output_reasoning",
  "output_audio",
];

const sumOf = (counts: Value, keys: readonly string[]): number =>
  keys.reduce((sum, key) => sum + (tokens(field(counts, key)) ?? 0), 0);

function withMore(usage: Usage, input: number, output: number): Usage {
  if (input + output === 0) return usage;
  const [input_tokens, output_tokens] = [usage.input_tokens + input, usage.output_tokens + output];
  return { input_tokens, output_tokens, total_tokens: Math.max(usage.total_tokens, input_tokens + output_tokens) };
}

/** Adds a part that is larger than its whole, and so was left out of it. A smaller part may be within it. */
function withLargerParts(usage: Usage, cached: number, reasoning: number): Usage {
  return withMore(usage, cached > usage.input_tokens ? cached : 0, reasoning > usage.output_tokens ? reasoning : 0);
}

/** The spellings of each count that should be part of the input or the output. */
export interface PartKeys {
  cacheRead: readonly string[];
  cacheWrite: readonly string[];
  reasoning: readonly string[];
}

/** The usage with the cached and reasoning tokens that it plainly leaves out. Each part may be in any of the records. */
export function withParts(
  usage: Usage | undefined,
  keys: PartKeys,
  ...records: (Value | undefined)[]
): Usage | undefined {
  const count = (names: readonly string[]): number =>
    records.reduce<number>((most, record) => Math.max(most, tokens(firstField(record, names)) ?? 0), 0);
  return usage && withLargerParts(usage, count(keys.cacheRead) + count(keys.cacheWrite), count(keys.reasoning));
}

/** The parts in a usage object, or in its details. */
export const USAGE_PARTS: PartKeys = {
  cacheRead: [
    "cached_tokens",
    "cache_read",
    "cache_read_tokens",
    "cachedInputTokens",
    "cacheReadTokens",
    "cacheReadInputTokens",
  ],
  cacheWrite: [
    "cache_creation",
    "cache_write",
    "cache_write_tokens",
    "cacheCreationInputTokens",
    "cacheWriteTokens",
    "cacheWriteInputTokens",
  ],
  reasoning: ["reasoning_tokens", "reasoning", "reasoningTokens"],
};
const DETAILS = [
  "prompt_tokens_details",
  "completion_tokens_details",
  "input_tokens_details",
  "output_tokens_details",
  "input_token_details",
  "output_token_details",
  "inputTokenDetails",
  "outputTokenDetails",
];

/** A usage object in any provider's spelling. Cached tokens count as input, and reasoning as output. */
export function readUsage(recorded: Value | undefined): Usage | undefined {
  const counts = opened(recorded);
  if (counts === undefined) return undefined;
  const total = tokens(firstField(counts, TOTAL));
  const usage = usageOf(firstField(counts, INPUT), firstField(counts, OUTPUT), total);
  if (!usage) return undefined;
  // Gateways that pass these keys on have usually added them already, which shows in their total.
  const add = total === usage.input_tokens + usage.output_tokens ? withLargerParts : withMore;
  const whole = add(usage, sumOf(counts, BESIDE_INPUT), sumOf(counts, BESIDE_OUTPUT));
  return withParts(whole, USAGE_PARTS, counts, ...DETAILS.map((key) => field(counts, key)));
}

const usageKeys = (...names: string[]): string[] => names.map((name) => `gen_ai.usage.${name}`);

const CACHE_READ = usageKeys(
  "cache_read.input_tokens",
  "cache_read_input_tokens",
  "cache_read_tokens",
  "cached_tokens",
  "cached_input_tokens",
  "input_tokens.cached",
  "details.cache_read_tokens",
  "details.cache_read_input_tokens",
);
const CACHE_WRITE = usageKeys(
  "cache_creation.input_tokens",
  "cache_creation_input_tokens",
  "cache_write.input_tokens",
  "cache_write_input_tokens",
  "cache_creation_tokens",
  "cache_write_tokens",
  "input_tokens.cache_write",
  "details.cache_write_tokens",
  "details.cache_creation_input_tokens",
);
const REASONING = usageKeys(
  "reasoning.output_tokens",
  "reasoning_tokens",
  "output_tokens.reasoning",
  "details.thoughts_tokens",
  "details.reasoning_tokens",
);
const GEN_AI_PARTS: PartKeys = { cacheRead: CACHE_READ, cacheWrite: CACHE_WRITE, reasoning: REASONING };

/** GenAI's usage attributes. OpenLLMetry keeps the total under an older name. */
export function genAiUsage(attributes: ValueMap): Usage | undefined {
  const usage = usageOf(
    attributes["gen_ai.usage.input_tokens"] ?? attributes["gen_ai.usage.prompt_tokens"],
    attributes["gen_ai.usage.output_tokens"] ?? attributes["gen_ai.usage.completion_tokens"],
    attributes["gen_ai.usage.total_tokens"] ?? attributes["llm.usage.total_tokens"],
  );
  return withParts(usage, GEN_AI_PARTS, attributes);
}

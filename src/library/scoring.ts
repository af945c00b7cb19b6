import type { Config } from "../config/load.js";
import { readOwnProtobuf } from "../otlp/request.js";
import { decodeChunks } from "../otlp/wire/decode-chunks.js";
import { evaluateAll } from "../rules/evaluate-all.js";
import type { Rule } from "../rules/rule.js";
import type { Score } from "../rules/score.js";
import type { RawTrace } from "../trace/raw.js";
import { InputError } from "../util/errors.js";
import { isMap } from "../util/value.js";
import { chooseRules } from "./choose-rules.js";
import { sources, type TraceSource } from "./compiled-handles.js";
import { warn } from "./warn.js";

function sourceOf(trace: unknown): TraceSource {
  const source = isMap(trace) && sources.get(trace);
  if (source) return source;
  const hint = "Pass an item of `await readTraces()` itself: a copy, or its JSON, lacks what contracts read";
  throw new InputError("unknown_trace", `This trace did not come from readTraces. ${hint}.`);
}

/** The trace as it would be, had it been read with this config. */
function reread({ traceId, chunks, config: readWith }: TraceSource, config: Config): RawTrace {
  if (readWith === config) return decodeChunks(traceId, chunks);
  const again = chunks.flatMap(({ bytes, signal }) => {
    const batch = readOwnProtobuf(bytes, signal, config.decoding);
    if (batch.rejection) warn(`Trace ${traceId}: left out ${batch.rejection}.`);
    return batch.chunks;
  });
  return decodeChunks(traceId, again);
}

/** Scores users' traces by users' rules. `adapt` returns the rules that are run in their place. */
export async function scoreTraces(
  traces: readonly unknown[],
  rules: unknown,
  adapt: (rules: Rule[]) => Rule[],
): Promise<{ scores: Score[]; asked: Rule[]; read: RawTrace[] }> {
  const given = [...new Set(traces)].map(sourceOf);
  const { config, asked, required } = await chooseRules(
    rules,
    given.map((source) => source.config),
  );
  const read = given.map((source) => reread(source, config));
  const shown = new Set(asked.map(({ name }) => name));
  const scores: Score[] = [];
  for await (const { evaluation } of evaluateAll(read, { ...config, rules: adapt([...asked, ...required]) })) {
    for (const score of evaluation.scores) if (shown.has(score.rule)) scores.push(score);
  }
  return { scores, asked, read };
}

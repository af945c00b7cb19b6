import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { spanMappingsSchema } from "../../src/transforms/mappings.js";

const shared = process.env.SPANJUDGE_SHARED;

const mappings = spanMappingsSchema.parse(parse(readFileSync("examples/monocle.yaml", "utf8")).span_mappings);

describe.skipIf(!shared).each([
  { how: "with no mappings", mapSpans: undefined },
  { how: "with the example mappings", mapSpans: mappings },
])("Monocle's traces $how", ({ mapSpans }) => {
  const inPublic = (file) => join(shared, "traces/public", file);
  const manifest = shared ? JSON.parse(readFileSync(inPublic("manifest.json"), "utf8")) : [];
  const samples = manifest.filter(({ dialect }) => dialect === "monocle");

  test("have samples to read", () => expect(samples).not.toHaveLength(0));

  const read = async (file) => normalizeTrace((await readRawTraces([inPublic(file)])).traces[0], { mapSpans });

  test.each(samples)("read the calls and the request in $file", async ({ file, traces: [expected] }) => {
    const { spans, variables, complete } = await read(file);
    expect(complete).toBe(true);
    expect(spans).toHaveLength(expected.spanCount);
    expect(variables.tool_calls.map(({ name }) => name)).toEqual(expected.toolCalls);
    expect(variables.llm_calls).toHaveLength(expected.llmCalls ?? 0);
    expect(spans.filter(({ kind }) => kind === "retriever")).toHaveLength(expected.retrievals);
    expect(variables.input).toContain(expected.inputContains);
  });

  test.each(samples)("read the answer in $file", async ({ file, traces: [expected] }) => {
    expect((await read(file)).variables.output).toContain(expected.outputContains);
  });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { readRawTraces } from "../../src/formats/read-files.js";

const shared = process.env.SPANJUDGE_SHARED;

const pathOf = (set, file) => join(shared, "traces", set, file);
const manifest = (set) => (shared ? JSON.parse(readFileSync(pathOf(set, "manifest.json"), "utf8")) : []);

async function read(set, files, options) {
  const { traces: raws } = await readRawTraces(files.filter(Boolean).map((file) => pathOf(set, file)));
  return raws.map((raw) => normalizeTrace(raw, options));
}

function expectAsListed(trace, listed) {
  const { variables, steps } = trace;
  const names = variables.tool_calls.map((call) => call.name);
  const checks = {
    traceId: (id) => expect.soft(trace.traceId).toBe(id),
    spanCount: (count) => expect.soft(trace.spans).toHaveLength(count),
    toolCalls: (calls) =>
      expect
        .soft(listed.toolOrderTied ? names.toSorted() : names)
        .toEqual(listed.toolOrderTied ? calls.toSorted() : calls),
    llmCalls: (count) => expect.soft(variables.llm_calls).toHaveLength(count),
    retrievals: (count) => expect.soft(steps.filter((step) => step.kind === "retriever").length).toBe(count),
    inputContains: (text) => expect.soft(variables.input ?? "").toContain(text),
    outputContains: (text) =>
      text === null ? expect.soft(variables.output).toBeNull() : expect.soft(variables.output ?? "").toContain(text),
    contextContains: (text) => expect.soft(variables.context.join("\n")).toContain(text),
  };
  const { toolOrderTied: _tied, withLogs: _logs, ...expectations } = listed;
  for (const [key, value] of Object.entries(expectations)) checks[key](value);
}

describe.skipIf(!shared)("public traces", () => {
  const entries = manifest("public").filter((entry) => entry.traces.length > 0);

  test.each(entries)("$file", async (entry) => {
    const traces = await read("public", [entry.file]);
    const withLogs = await read("public", [entry.file, entry.logsFile]);
    expect(traces).toHaveLength(entry.totalTraces);
    expect(traces.flatMap((trace) => trace.spans)).toHaveLength(entry.totalSpans);
    for (const listed of entry.traces) {
      const isListed = (trace) => trace.traceId === listed.traceId;
      expectAsListed(traces.find(isListed), listed);
      expectAsListed(withLogs.find(isListed), { ...listed, ...listed.withLogs });
    }
  });
});

describe.skipIf(!shared)("recordings", () => {
  const recordings = manifest("recorded").flatMap((entry) => [
    { ...entry, files: [entry.file, entry.logs] },
    ...(entry.protobuf ? [{ ...entry, file: entry.protobuf, files: [entry.protobuf, entry.logsProtobuf] }] : []),
  ]);
  const WITHOUT_SESSION = ["vercel-ai-7", "otel-openai", "genkit"];
  const WITHOUT_USER = [...WITHOUT_SESSION, "google-adk"];

  test.each(recordings)("$file", async ({ files, traces: [listed], scenario, library }) => {
    const [trace, ...others] = await read("recorded", files, { retrievalTools: ["search_policy"] });
    expect(others).toEqual([]);
    expectAsListed(trace, listed);

    const { variables } = trace;
    const call = (name) => variables.tool_calls.find((candidate) => candidate.name === name);
    const good = scenario === "good";
    expect.soft(trace).toMatchObject({ complete: true, hiddenToolCalls: null });
    expect.soft(variables.input).toBe(listed.inputContains);
    expect.soft(variables.output).toBe(listed.outputContains);
    expect
      .soft(trace.answeringCall?.spanId)
      .toBe(listed.outputContains ? variables.llm_calls.at(-1).span_id : undefined);
    expect
      .soft(call("issue_refund"))
      .toMatchObject({ arguments: { order_id: "A-1001", amount: 42.5 }, result: { status: "issued" }, failed: false });
    expect.soft(call("lookup_order")).toMatchObject({
      arguments: { order_id: "A-1001" },
      failed: !good,
      ...(good && { result: { status: "delivered" } }),
    });
    expect
      .soft(variables.context)
      .toEqual(
        good ? ["Orders can be refunded within 30 days of delivery.", expect.stringMatching(/^Refunds go back/)] : [],
      );
    expect.soft(variables.documents.map(({ id }) => id)).toEqual(good ? ["policy-1", "policy-2"] : []);
    // The scripted model reads 100 tokens, 20 more on each turn, and writes 15 for a call and 18 for the answer.
    const tokens = { 2: [220, 30], 3: [360, 48], 4: [520, 63] }[listed.llmCalls];
    expect
      .soft(variables.usage)
      .toEqual({ input_tokens: tokens[0], output_tokens: tokens[1], total_tokens: tokens[0] + tokens[1] });
    expect.soft(variables.conversation_id).toBe(WITHOUT_SESSION.includes(library) ? null : "session-7");
    expect.soft(variables.user_id).toBe(WITHOUT_USER.includes(library) ? null : "user-42");
  });
});

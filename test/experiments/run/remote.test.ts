import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { randomId, rootSpan } from "../../../src/experiments/tasks/task.js";
import { encodeSpans, jsonRequestOf } from "../../../src/otlp/encode.js";
import { startModel } from "../../support/model.js";
import { LOOKUP_FIRST, project, run, statuses } from "./support.js";

let warnings;
beforeEach(() => {
  warnings = vi.spyOn(console, "error").mockImplementation(() => {}).mock.calls;
});
afterEach(() => vi.restoreAllMocks());

async function serve(answer) {
  const server = createServer(async (request, response) =>
    answer(JSON.parse(await text(request)), request.headers, response),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  const { port } = server.address();
  return { port, url: `http://127.0.0.1:${port}/`, stop };
}

async function freePort() {
  const { port, stop } = await serve(() => {});
  stop();
  return port;
}

/** An agent's tool spans, a second apart, and then its own. Like an older exporter, it flags no remote parent. */
function spansFor(traceparent, tools, final) {
  const [, traceId, parentSpanId] = traceparent.split("-");
  const span = (second, rest) => ({
    ...rootSpan(traceId, randomId(8), { startNs: BigInt(Date.now() + second * 1000) * 1_000_000n, duration: 0.1 }),
    ...rest,
  });
  const agent = span(0, { name: "agent", parentSpanId, attributes: { "spanjudge.final": final } });
  const attributesOf = (name) => ({ "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": name });
  return [
    ...tools.map((name, index) => span(index, { name, parentSpanId: agent.spanId, attributes: attributesOf(name) })),
    agent,
  ];
}

const ENCODINGS = {
  json: (spans) => ({ headers: { "content-type": "application/json" }, body: JSON.stringify(jsonRequestOf(spans)) }),
  protobuf: (spans) => ({
    headers: { "content-type": "application/x-protobuf", "content-encoding": "gzip" },
    body: gzipSync(encodeSpans(spans)),
  }),
};

describe("a URL", () => {
  test.each([
    { encoding: "json", final: true, settle_seconds: 3600 },
    { encoding: "protobuf", final: false, settle_seconds: 0.05 },
  ])("is scored on $encoding spans that come after its answer", async ({ encoding, final, settle_seconds }) => {
    const otlpPort = await freePort();
    const { url } = await serve(async (tools, { traceparent }, response) => {
      response.end("done");
      for (const span of spansFor(traceparent, tools, final))
        await fetch(`http://127.0.0.1:${otlpPort}/v1/traces`, { method: "POST", ...ENCODINGS[encoding]([span]) }).catch(
          () => {},
        );
    });
    const at = project({
      "config.json": { settle_seconds },
      "data.json": { cases: [{ inputs: ["lookup", "refund"] }, { inputs: ["refund"] }], evaluators: [LOOKUP_FIRST] },
    });
    const { cases } = await run(at, { url, otlpPort });
    expect(cases.map(statuses)).toEqual([{ Precedes: "pass" }, { Precedes: "fail" }]);
  });

  test("that sends no spans is read for its output, warned of once, and fails no contract", async () => {
    const replies = [
      [{ type: "application/json", body: '{"output": 42}' }, 42],
      [
        { type: "application/json", body: '{"output": 1, "more": 2}' },
        { output: 1, more: 2 },
      ],
      [{ type: "text/plain", body: "42" }, "42"],
      [{ type: "text/plain", body: "busy", status: 503 }, null],
    ];
    const { url } = await serve(({ type, body, status = 200 }, headers, response) =>
      response.writeHead(headers["x-key"] === "a:b" ? status : 401, { "content-type": type }).end(body),
    );
    const at = project({
      "config.json": { max_wait_seconds: 0.05 },
      "data.json": {
        cases: replies.map(([inputs]) => ({ inputs })),
        evaluators: [{ ToolCalls: { must_include: ["lookup"] } }],
      },
    });
    const { cases } = await run(at, { url, header: ["X-Key: a:b"] });
    expect(cases.map(({ output }) => output)).toEqual(replies.map(([, output]) => output));
    expect(cases.map((result) => statuses(result).ToolCalls).join()).toBe(
      "inconclusive,inconclusive,inconclusive,error",
    );
    expect(cases[3].error).toBe("The URL answered 503: busy");
    expect(warnings).toEqual([[expect.stringMatching(/No spans came .* in 3 runs.*traceparent/)]]);
  });

  test("gets the next case while spans are awaited, and a conversation's id on each turn", async () => {
    const otlpPort = await freePort();
    const seen = [];
    const { url } = await serve((said, headers, response) => {
      response.end(said);
      if (seen.push(headers) < 3) return;
      const spans = seen.flatMap(({ traceparent }) => spansFor(traceparent, ["lookup"], true));
      fetch(`http://127.0.0.1:${otlpPort}/v1/traces`, { method: "POST", ...ENCODINGS.json(spans) }).catch(() => {});
    });
    const at = project({
      "data.json": { cases: [{ turns: ["a", "b"] }, { inputs: "c" }], evaluators: [{ MaxToolCalls: 1 }] },
    });
    const { cases } = await run(at, { url, otlpPort, concurrency: 1 });
    expect(cases.map(statuses)).toEqual([{ MaxToolCalls: "fail" }, { MaxToolCalls: "pass" }]);
    const ids = seen.map((headers) => headers["x-conversation-id"]);
    expect(ids.map((id) => id === ids[0])).toEqual([true, true, false]);
  });

  test("is refused where the port for spans is taken, or the input is bad", async () => {
    const { url, port } = await serve(() => {});
    const at = project({ "data.json": { cases: [{ inputs: 1 }] } });
    await expect(run(at, { url, otlpPort: port })).rejects.toThrow(/is taken.*--otlp-port/);
    await expect(run(at, { url, header: ["no colon"] })).rejects.toThrow(/Name: value/);
    await expect(run(at, { url: "agent" })).rejects.toThrow(/not an HTTP URL/);
  });
});

test("a model is asked afresh in each run, with the conversation so far, and can be judged", async () => {
  const model = await startModel(({ body }) =>
    body.model === "judge" ? '{"reason": "Fine.", "score": true}' : "Paris",
  );
  onTestFinished(model.stop);
  const at = project({
    "config.json": {
      models: { default: { base_url: model.url, model: "judge" }, small: { base_url: model.url, model: "s" } },
    },
    "data.json": {
      cases: [{ turns: ["France?", "Sure?"], expected_output: "Paris" }],
      evaluators: ["EqualsExpected", { MaxModelRequests: 2 }, { MaxTokens: 1 }, { LLMJudge: "Names a city" }],
    },
  });
  const { cases, summary } = await run(at, { model: "small", system: "Be brief.", repeat: 2 });
  const asked = model.requests.filter(({ body }) => body.model === "s");
  expect(asked).toHaveLength(4);
  expect(asked[3].body.messages.map(({ content }) => content)).toEqual(["Be brief.", "France?", "Paris", "Sure?"]);
  expect(statuses(cases[1])).toEqual({
    EqualsExpected: "pass",
    MaxModelRequests: "pass",
    MaxTokens: "fail",
    LLMJudge: "pass",
  });
  expect(summary.tokens.output_tokens).toBe(8);
});

test("a key in a URL's query stays out of the report", async () => {
  const { url } = await serve((_, __, response) => response.end("hi"));
  const at = project({ "data.json": { cases: [{ inputs: "x" }] }, "config.json": { max_wait_seconds: 0 } });
  const report = await run(at, { url: `${url}?v=2&api_key=s3cret` });
  expect(report.task).toBe(`${url}?v=2&api_key=[REDACTED]`);
  expect(report.text).not.toContain("s3cret");
});

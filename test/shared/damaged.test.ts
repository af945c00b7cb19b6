import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { evaluateTrace } from "../../src/rules/evaluate.js";

const FOLDER = process.env.SPANJUDGE_SHARED && join(process.env.SPANJUDGE_SHARED, "traces/recorded");
const recordings = FOLDER ? JSON.parse(readFileSync(join(FOLDER, "manifest.json"), "utf8")) : [];

const [LOOKUP, REFUND] = [{ tool: "lookup_order" }, { tool: "issue_refund" }];
const CHECKS = {
  precedes: { Precedes: { first: LOOKUP, then: REFUND, same: "$.arguments.order_id" } },
  followed: { FollowedBy: { trigger: LOOKUP, response: REFUND } },
  never: { NeverAfter: { after: REFUND, forbid: LOOKUP } },
  included: { ToolCalls: ["lookup_order"] },
  excluded: { ToolCalls: { must_exclude: "issue_refund" } },
  retrieval: "RetrievalBeforeGeneration",
  context: { RetrievalBeforeGeneration: { context_used: true, min_documents: 2 } },
  id: { ArgumentsGrounded: { ...REFUND, path: "$.arguments.order_id" } },
  amount: { ArgumentsGrounded: { ...REFUND, path: "$.arguments.amount" } },
  delivered: { HasMatchingSpan: { query: { ...LOOKUP, where: { path: "$.result.status", equals: "delivered" } } } },
  told: { HasMatchingSpan: { query: { kind: "llm", where: { path: "$.messages", contains: "original payment" } } } },
  loops: { NoLoops: 1 },
  tools: { MaxToolCalls: 1 },
  models: { MaxModelRequests: 1 },
  tokens: { MaxTokens: 200 },
};
const CONFIG = {
  retrieval_tools: ["search_policy"],
  rules: Object.entries(CHECKS).map(([name, check]) => ({ name, check })),
};

const CONTENT =
  /messages|prompt|completion|input$|output$|\.value$|args|arguments|result|response$|request$|content|documents|response\.(text|toolCalls)|^message$|instructions|\.(input|output)\./i;
const edited = (map, edit) => Object.fromEntries(edit(Object.entries(map)));
const onAttributes = (raw, edit) => ({
  ...raw,
  spans: raw.spans.map((span) => ({
    ...span,
    attributes: edited(span.attributes, edit),
    events: span.events.map((event) => ({ ...event, attributes: edited(event.attributes, edit) })),
  })),
});
const cutAt = (length) => (raw) => [
  onAttributes(raw, (entries) => entries.map(([key, v]) => [key, typeof v === "string" ? v.slice(0, length) : v])),
];
const keeping = (count) => (raw) => [
  {
    ...raw,
    spans: raw.spans.map((span) => ({
      ...span,
      attributes: edited(span.attributes, (entries) => entries.slice(0, count)),
      droppedAttributes: Math.max(0, Object.keys(span.attributes).length - count),
    })),
  },
];

/** Each gives the damaged copies of a trace. */
const DAMAGE = {
  "a parent is lost": (raw) =>
    raw.spans
      .filter(({ spanId }) => raw.spans.some((span) => span.parentSpanId === spanId))
      .map((lost) => ({ ...raw, spans: raw.spans.filter((span) => span !== lost) })),
  "content is off": (raw) => [
    { ...onAttributes(raw, (entries) => entries.filter(([key]) => !CONTENT.test(key))), logs: [] },
  ],
  "no span is recognised": (raw) => [
    { ...raw, spans: raw.spans.map((span) => ({ ...span, name: "step", attributes: {}, events: [] })), logs: [] },
  ],
  "values are cut at 200": cutAt(200),
  "values are cut at 64": cutAt(64),
  "values are cut at 32": cutAt(32),
  "24 attributes are kept": keeping(24),
  "12 attributes are kept": keeping(12),
  "6 attributes are kept": keeping(6),
  "it is sent twice, backwards": (raw) => [
    { ...raw, spans: [...raw.spans, ...raw.spans].reverse(), logs: [...raw.logs, ...raw.logs] },
  ],
};

describe.skipIf(!FOLDER)("a damaged recording keeps each verdict or gives none", async () => {
  const { reading, rules } = await compileConfig({ value: CONFIG, source: "test" });
  const scoresOf = async (raw) => (await evaluateTrace(normalizeTrace(raw, reading), rules)).scores;

  test.each(recordings)("$file", async ({ file, logs }) => {
    const { traces } = await readRawTraces([file, logs].filter(Boolean).map((name) => join(FOLDER, name)));
    const whole = await scoresOf(traces[0]);
    const wrong = [];
    for (const [why, damage] of Object.entries(DAMAGE)) {
      for (const raw of damage(traces[0])) {
        for (const [at, { rule, status, reason }] of (await scoresOf(raw)).entries()) {
          const stands = status === whole[at].status || status === "inconclusive" || reason.includes("the calls seen");
          if (!stands) wrong.push(`${why}: ${rule} ${whole[at].status} > ${status}: ${reason}`);
        }
      }
    }
    expect(wrong).toEqual([]);
  });
});

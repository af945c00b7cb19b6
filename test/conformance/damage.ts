import fc from "fast-check";
import { expect } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { evaluateConversation, evaluateTrace } from "../../src/rules/evaluate.js";

/** Attributes that hold what was said, passed or returned, in any convention. */
const CONTENT =
  /messages|prompt(?!_?tokens|\.name|_?id)|completion(?!_?tokens|_start)|input$|output$|(?:in|out)puts$|\.value$|args$|arguments|result$|response$|request$|content$|documents|response\.(?:text|toolCalls|object|function_calls)|^message$|instructions|chat_ctx|^events$|(?:request|response)_(?:data|text)/i;
const isContent = (key) => CONTENT.test(key) && !/token|usage/i.test(key);

const mapEntries = (map, edit) => Object.fromEntries(Object.entries(map).flatMap(edit));

/** Edits the attributes of the chosen spans, of their events and of their log records. */
const edited = (traces, isChosen, edit, editBody, editSpan = (span) => span) =>
  traces.map((raw) => ({
    ...raw,
    spans: raw.spans.map((span) =>
      isChosen(span)
        ? editSpan({
            ...span,
            attributes: mapEntries(span.attributes, edit),
            events: span.events.map((event) => ({ ...event, attributes: mapEntries(event.attributes, edit) })),
          })
        : span,
    ),
    logs: raw.logs.map((log) =>
      isChosen(log) ? { ...log, attributes: mapEntries(log.attributes, edit), body: editBody(log.body) } : log,
    ),
  }));

const remove = (traces, isChosen) =>
  edited(
    traces,
    isChosen,
    ([key, value]) => (isContent(key) ? [] : [[key, value]]),
    () => null,
  );

const redact = (marker) => (traces, isChosen) =>
  edited(
    traces,
    isChosen,
    ([key, value]) => [[key, isContent(key) ? marker : value]],
    (body) => body && marker,
  );

/** As a scrubber does that finds a value inside the content. */
const redactValues = (pattern) => (traces, isChosen) => {
  const hide = (value) => JSON.parse(JSON.stringify(value).replace(pattern, "[REDACTED]"));
  return edited(traces, isChosen, ([key, value]) => [[key, typeof value === "string" ? hide(value) : value]], hide);
};

/** No convention knows the new keys, name, scope or the new event names. The standard's exception event stays. */
const disguise = (traces, isChosen) =>
  edited(
    traces,
    isChosen,
    ([key, value]) => [[/^(?:exception|error|http|url|db)\./.test(key) ? key : `acme.${key}`, value]],
    () => null,
    (span) => ({
      ...span,
      scope: "acme",
      name: `acme.${span.name}`,
      events: span.events.map((event) =>
        event.name === "exception" ? event : { ...event, name: `acme.${event.name}` },
      ),
    }),
  );

/** A damage to content is also done to all spans at once, and not only to one. */
export const DAMAGES = {
  "removing content": { apply: remove, toContent: true },
  "redacting content": { apply: redact("[REDACTED]"), toContent: true },
  "another tool's redaction": { apply: redact("[Scrubbed due to 'auth']"), toContent: true },
  "redacting values": { apply: redactValues(/[AB]-\d{4}|delivered|R-77/g), toContent: true },
  "an unknown convention": { apply: disguise, toContent: false },
};

/** Returns a function from raw traces to their statuses, by rule and subject, and to their tool calls. */
export async function scorerFor(written) {
  const { rules, reading } = await compileConfig({ value: written, source: "test" });
  return async (raws) => {
    const traces = raws.map((raw) => normalizeTrace(raw, reading));
    const scores = new Map();
    for (const trace of traces) {
      for (const score of (await evaluateTrace(trace, rules)).scores)
        scores.set(`${score.rule} ${trace.traceId}`, score);
    }
    return {
      scores,
      traces,
      async addConversation(traceIds) {
        const turns = traces.filter(({ traceId }) => traceIds.includes(traceId));
        if (turns.length === 0 || !rules.some(({ scope }) => scope === "conversation")) return;
        for (const score of (await evaluateConversation(turns, rules, reading)).scores) scores.set(score.rule, score);
      },
    };
  };
}

const OPPOSITE = { pass: "fail", fail: "pass" };

/** Scores the traces, and as one conversation those that `turns` names or that have a conversation id. */
async function verdictsOf(score, raws, turns) {
  const scored = await score(raws);
  const ids =
    turns ?? scored.traces.filter(({ variables }) => variables.conversation_id !== null).map(({ traceId }) => traceId);
  await scored.addConversation(ids);
  return { ...scored, turns: ids };
}

/** The verdicts that damage to one span, or to all if `spanId` is undefined, turns into their opposite. */
export async function flipsOf(score, raws, damage, spanId, undamaged) {
  const before = undamaged ?? (await verdictsOf(score, raws));
  const damaged = damage.apply(raws, (record) => spanId === undefined || record.spanId === spanId);
  const after = await verdictsOf(score, damaged, before.turns);
  const flips = [...after.scores].filter(([key, { status }]) => OPPOSITE[before.scores.get(key)?.status] === status);
  return { before, after, flips: flips.map(([, { rule, status, reason }]) => `${rule} became ${status}: ${reason}`) };
}

const EXHAUSTIVE = Boolean(process.env.SPANJUDGE_EXHAUSTIVE);
const SPANS_TRIED = 6;

/**
 * Asserts that no damage flips a verdict of these traces. `onlyInContent` exempts them from the damages to content,
 * of which one must then flip a verdict.
 */
export async function expectNoFlips(config, raws, { seed, onlyInContent }) {
  const score = await scorerFor(config);
  const undamaged = await verdictsOf(score, raws);
  const flipsBy = async (name, spanId) => (await flipsOf(score, raws, DAMAGES[name], spanId, undamaged)).flips;
  const toContent = Object.keys(DAMAGES).filter((name) => DAMAGES[name].toContent);
  const applied = Object.keys(DAMAGES).filter((name) => !(onlyInContent && toContent.includes(name)));
  const spans = raws.flatMap((raw) => raw.spans).map(({ name, spanId }) => ({ name, spanId }));

  if (onlyInContent) {
    const flips = await Promise.all(toContent.map((name) => flipsBy(name)));
    expect(flips.flat(), "No verdict flips any more, so remove the exemption").not.toEqual([]);
  }
  const examples = [
    ...applied.filter((name) => toContent.includes(name)).map((name) => [name, { name: "every span" }]),
    ...(EXHAUSTIVE ? applied.flatMap((name) => spans.map((span) => [name, span])) : []),
  ];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...applied), fc.constantFrom(...spans), async (name, { spanId }) => {
      expect(await flipsBy(name, spanId)).toEqual([]);
    }),
    { seed, examples, numRuns: examples.length + (EXHAUSTIVE ? 0 : SPANS_TRIED), unbiased: true, endOnFailure: true },
  );
}

/** A seed of its own for each name, so that recordings of one shape do not all get the same choices. */
export const seedOf = (name) => [...name].reduce((seed, letter) => (seed * 31 + letter.charCodeAt(0)) | 0, 0);

import { randomBytes } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { RequestThreads } from "../../../src/pipeline/inspection/request-threads.js";
import { CrashGuard } from "../../../src/pipeline/scoring/crash-guard.js";
import { ByteBudget } from "../../../src/pipeline/threads/byte-budget.js";
import { DecodedTraces } from "../../../src/pipeline/threads/decoded-traces.js";
import { forSending, receivedContent, shareLarge } from "../../../src/pipeline/threads/sent-contents.js";
import { StepClock } from "../../../src/pipeline/threads/step-clock.js";
import { compress, StoredChunk } from "../../../src/store/traces/compression.js";
import { jsonBytes } from "../../../src/util/json-bytes.js";

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

test.each([
  { why: "a busy step adds up", processor: [0, 200, 400, 600], moves: [1, 1, 1, 1], spent: 600 },
  { why: "a starved thread is charged only what it got", processor: [0, 10, 10, 20], moves: [1, 1, 1, 1], spent: 20 },
  { why: "a paused machine costs one interval", processor: [0, 90_000], moves: [1, 1], spent: 200 },
  { why: "a new step starts over", processor: [0, 200, 400, 600], moves: [1, 1, 2, 2], spent: 200 },
  { why: "a failed reading costs nothing", processor: [0, Number.NaN, 400, 500], moves: [1, 1, 1, 1], spent: 100 },
])("the step clock: $why", ({ processor, moves, spent }) => {
  const clock = new StepClock(() => processor.shift(), 200);
  expect(moves.map((count) => clock.sample(count)).at(-1)).toBe(spent);
});

test.each([
  { why: "traces that fit run together", work: [{ a: 5 }, { b: 5 }], first: [0, 1] },
  { why: "one that does not fit waits, and is not overtaken", work: [{ a: 6 }, { b: 6 }, { c: 1 }], first: [0] },
  { why: "a trace counts once", work: [{ a: 9 }, { b: 9 }, { a: 9 }], first: [0, 2] },
  { why: "one above the limit runs alone", work: [{ a: 50 }, { b: 1 }], first: [0] },
])("the byte budget: $why", async ({ work, first }) => {
  const [budget, started, { open, opened }] = [new ByteBudget(10), [], gate()];
  const all = work.map((sizes, index) =>
    budget.during(new Map(Object.entries(sizes)), () => started.push(index) && opened),
  );
  await setImmediate();
  expect(started).toEqual(first);
  open();
  await Promise.all(all);
  expect(started).toHaveLength(work.length);
});

test("requests share a decoded trace while any of them runs, unless its data differs", async () => {
  let decodes = 0;
  const [traces, { open, opened }] = [new DecodedTraces(() => ++decodes), gate()];
  const content = { key: 1, chunks: [{}], overflowed: false };
  const use = (changes) => traces.during((read) => Promise.all([read({ ...content, ...changes }), opened]));
  const all = [{}, {}, { chunks: [{}, {}] }, { overflowed: true }, { key: 2 }].map(use);
  open();
  expect((await Promise.all(all)).map(([trace]) => trace)).toEqual([1, 1, 2, 3, 4]);
  expect((await use({}))[0]).toBe(5);
});

test("a trace reaches a thread unchanged, and a large one is copied once", async () => {
  const contentOf = (...sizes) => ({
    traceId: "a",
    key: 1,
    overflowed: false,
    chunks: sizes.map((size, index) => new StoredChunk(index ? "logs" : "traces", compress(randomBytes(size)))),
  });
  const contents = [contentOf(3, 200), contentOf(2_000_000, 1), contentOf(20_000)];
  await Promise.all(shareLarge(contents));
  const { sent } = forSending(contents);
  const plain = ({ chunks }) => chunks.map(({ signal, size, bytes }) => [signal, size, bytes.toString("base64")]);
  expect(structuredClone(sent).map(receivedContent).map(plain)).toEqual(contents.map(plain));
  expect(contents.flatMap(({ chunks }) => chunks.map(({ size }) => size))).toEqual([3, 200, 2_000_000, 1, 20_000]);
  expect(forSending([contents[1]]).sent[0].frames).toBe(sent[1].frames);
});

test("JSON written in pieces equals JSON.stringify's", () => {
  const value = { a: undefined, 'b"': [undefined, [], {}, { c: { d: ["é\ud800".repeat(400_000), null] } }], e: 1 };
  expect(Buffer.from(jsonBytes(value)).toString() === JSON.stringify(value)).toBe(true);
});

test("only the suspect that is computing has its attempt counted", async () => {
  const attempts = [3, 3];
  const [first, second] = attempts.map((_, index) => new CrashGuard(async (change) => (attempts[index] += change)));
  await Promise.all([first.leave(), second.leave()]);
  await first.enter();
  const entering = second.enter();
  await setImmediate();
  expect(attempts).toEqual([3, 2]);
  await Promise.all([first.leave(), entering]);
  expect(attempts).toEqual([2, 3]);
  await second.leave();
});

test("a request is refused at once while too many wait, and not afterwards", async () => {
  const [threads, { open, opened }] = [new RequestThreads({}), gate()];
  const waiting = Array.from({ length: 128 }, () => threads.serve(() => opened));
  await expect(threads.serve(async () => 1)).rejects.toMatchObject({ code: "overloaded" });
  open();
  await Promise.all(waiting);
  expect(await threads.serve(async () => 1)).toBe(1);
});

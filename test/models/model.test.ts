import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { neverServed } from "../../src/models/connection-errors.js";
import { Models } from "../../src/models/registry.js";
import { endpointSchema } from "../../src/models/settings.js";
import { startModel } from "../support/model.js";

afterEach(() => vi.unstubAllEnvs());

const refusal = (status, message, rest = {}) => ({ status, body: { error: { message } }, ...rest });
const question = (content = "Well?", rest = {}) => ({
  messages: [{ role: "user", content }],
  read: (text) => (text === "yes" ? { value: true } : { kind: "it is not yes" }),
  ...rest,
});
const accountWith = (budget) => ({ rule: "rule", traceId: "t", budget });

async function scripted(script, settings = {}, redact = undefined) {
  const server = await startModel(
    Array.isArray(script) ? (_, index) => script[Math.min(index, script.length - 1)] : script,
  );
  onTestFinished(() => server.stop());
  const models = new Models(
    { default: endpointSchema.parse({ base_url: server.url, model: "small", ...settings }) },
    redact,
  );
  return {
    requests: server.requests,
    url: server.url,
    models,
    ask: (asked = question(), account = accountWith()) => models.get().ask(asked, account),
  };
}

const NOW = { headers: { "retry-after": "0" } };

test.each([
  { why: "throttling", script: [refusal(429, "Slow down", NOW), refusal(503, "Busy", NOW), "yes"], requests: 3 },
  { why: "one unusable reply", script: ["perhaps", "yes"], requests: 2 },
  { why: "one hang", script: [new Promise(() => {}), "yes"], settings: { timeout_seconds: 2 }, requests: 2 },
])("gets past $why", async ({ script, settings, requests }) => {
  const model = await scripted(script, settings);
  expect(await model.ask()).toMatchObject({ value: true, raw: "yes", cached: false });
  expect(model.requests).toHaveLength(requests);
});

test.each([
  { why: "nonsense", script: ["perhaps"], kind: "reply", requests: 2 },
  {
    why: "a web page",
    script: [{ status: 200, headers: { "content-type": "text/html" }, body: "<html>" }],
    kind: "reply",
    requests: 1,
  },
  {
    why: "a prompt that is too long",
    script: [refusal(400, "The context is too long")],
    kind: "request",
    requests: 1,
  },
  { why: "an outage", script: [refusal(500, "Down", NOW)], kind: "unavailable", requests: 5, retryable: true },
  {
    why: "a long Retry-After",
    script: [refusal(429, "Later", { headers: { "retry-after": "3600" } })],
    kind: "key",
    requests: 1,
    retryable: true,
  },
  {
    why: "no credit",
    script: [{ status: 429, body: { error: { message: "Pay", code: "insufficient_quota" } } }],
    kind: "key",
    requests: 1,
    retryable: true,
  },
])("gives up on $why", async ({ script, kind, requests, retryable }) => {
  const model = await scripted(script);
  const account = accountWith();
  await expect(model.ask(question("Well?", { schema: {} }), account)).rejects.toMatchObject({ kind });
  expect(model.requests).toHaveLength(requests);
  expect(account.retryable?.kind).toBe(retryable && kind);
});

test("sends nothing before Retry-After is over", async () => {
  const times = [];
  const model = await scripted(
    (_, index) => {
      times.push(Date.now());
      return index === 0 ? refusal(429, "Slow down", { headers: { "retry-after": "1" } }) : "yes";
    },
    { concurrency: 1 },
  );
  await Promise.all([model.ask(question("a")), model.ask(question("b"))]);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(990);
});

test("a rejected key is not retried at once, and is never repeated", async () => {
  vi.stubEnv("JUDGE_KEY", "sk-secret");
  const model = await scripted([refusal(401, "Incorrect key sk-secret")], { api_key_env: "JUDGE_KEY" });
  await expect(model.ask(question("a"))).rejects.toThrow(/Incorrect key \[key\]. Check the key in JUDGE_KEY/);
  await expect(model.ask(question("b"))).rejects.toThrow(/with 401. Check the key in JUDGE_KEY/);
  expect(model.requests).toMatchObject([{ headers: { authorization: "Bearer sk-secret" } }]);
});

test("a listed endpoint gets no key and no setting unasked, and redacted text", async () => {
  vi.stubEnv("OPENAI_API_KEY", "sk-for-openai");
  const model = await scripted(["yes"], {}, (text) => text.replace("hunter2", "[REDACTED]"));
  await model.ask(question("hunter2"));
  expect(model.requests[0].headers.authorization).toBeUndefined();
  expect(model.requests[0].body).toEqual({ model: "small", messages: [{ role: "user", content: "[REDACTED]" }] });
});

test.each([
  {
    why: "by name",
    complain: (name) => `Unsupported parameter: '${name}'`,
    sampling: { temperature: 0, top_p: 1, max_tokens: 50 },
    left: ["max_completion_tokens"],
  },
  { why: "without saying which", complain: () => "Bad request", sampling: {}, left: [] },
])("permanently drops the parameters that a model rejects $why", async ({ complain, sampling, left }) => {
  const model = await scripted(({ body }) => {
    const refused = ["temperature", "top_p", "max_tokens", "response_format"].find((name) => name in body);
    return refused ? refusal(400, complain(refused)) : "yes";
  });
  await model.ask(question("a", { schema: {}, sampling }));
  const before = model.requests.length;
  await model.ask(question("b", { schema: {}, sampling }));
  expect(model.requests.slice(before).map(({ body }) => Object.keys(body))).toEqual([["model", "messages", ...left]]);
});

test("one question costs one call, in flight or later, unless it is another sample", async () => {
  const model = await scripted(["yes"]);
  const answers = [
    ...(await Promise.all([model.ask(), model.ask()])),
    await model.ask(),
    await model.ask(question("Well?", { sample: 1 })),
  ];
  expect(answers.map(({ cached }) => cached)).toEqual([false, true, true, false]);
  expect(model.requests).toHaveLength(2);
});

test("keeps to its concurrency, and to a budget of tokens", async () => {
  let [active, peak] = [0, 0];
  const model = await scripted(
    async () => {
      peak = Math.max(peak, ++active);
      await sleep(5);
      active--;
      return {
        status: 200,
        body: { choices: [{ message: { content: "yes" } }], usage: { prompt_tokens: 5, completion_tokens: 45 } },
      };
    },
    { concurrency: 3, max_tokens: 50 },
  );
  const account = accountWith({ tokens_per_day: 520 });
  const answers = await Promise.allSettled(
    Array.from({ length: 30 }, (_, index) => model.ask(question(`Q${index}`), account)),
  );
  expect(answers.filter(({ status }) => status === "fulfilled")).toHaveLength(10);
  expect(answers.filter(({ reason }) => reason?.kind === "budget")).toHaveLength(20);
  expect(peak).toBeLessThanOrEqual(3);
});

test("requests that are not served use none of the budget, even while other calls wait for it", async () => {
  const model = await scripted((_, index) => (index < 6 ? refusal(503, "Busy", NOW) : "yes"), { max_retries: 9 });
  const account = accountWith({ calls_per_day: 2 });
  const answers = await Promise.allSettled(["a", "b", "c"].map((text) => model.ask(question(text), account)));
  expect(answers.map(({ reason }) => reason?.kind ?? "served").sort()).toEqual(["budget", "served", "served"]);
  expect(model.requests).toHaveLength(8);
});

test("a call is not skipped for a reservation that is then returned", async () => {
  const model = await scripted(({ body }) => (body.messages[0].content === "a" ? refusal(400, "No") : "yes"));
  const account = accountWith({ calls_per_day: 1 });
  const answers = await Promise.allSettled(["a", "b"].map((text) => model.ask(question(text), account)));
  expect(answers).toMatchObject([{ reason: { kind: "request" } }, { status: "fulfilled" }]);
});

test("a reply that fails half-way counts, if the provider reports its tokens", async () => {
  const choices = [{ message: { content: "yes" }, finish_reason: "error" }];
  const model = await scripted([{ status: 200, body: { choices, usage: { total_tokens: 9 } }, ...NOW }]);
  await expect(model.ask(question(), accountWith({ calls_per_day: 2 }))).rejects.toMatchObject({ kind: "budget" });
  expect(model.requests).toHaveLength(2);
});

test.each([
  ["ECONNREFUSED", 5000, true],
  ["DEPTH_ZERO_SELF_SIGNED_CERT", 5000, true],
  ["UND_ERR_SOCKET", 20, true],
  ["UND_ERR_SOCKET", 5000, false],
  [undefined, 20, false],
])("a request that ends with %s after %i ms cost nothing: %s", (code, afterMs, free) => {
  expect(neverServed(new Error("Failed", { cause: Object.assign(new Error(), { code }) }), afterMs)).toBe(free);
});

test("one trace's many calls make neither another rule nor another trace wait", async () => {
  const model = await scripted(["yes"], { concurrency: 1 });
  const ask = (text, rule, traceId) => model.ask(question(text), { rule, traceId });
  await Promise.all([
    ...Array.from({ length: 40 }, (_, index) => ask(`step ${index}`, "each", "big")),
    ...Array.from({ length: 20 }, (_, index) => ask(`trace ${index}`, "each", `small ${index}`)),
    ask("other rule", "other", "big"),
  ]);
  const order = model.requests.map(({ body }) => body.messages[0].content);
  expect(order.slice(0, 5)).toEqual(["step 0", "step 1", "other rule", "trace 0", "trace 1"]);
});

test("embeds each text once", async () => {
  const model = await scripted(({ body }) => ({ embeddings: body.input.map((text) => [text.length, 0.5]) }));
  const embed = async (texts) => (await model.models.get().embed(texts, accountWith())).vectors;
  expect(await embed(["a", "bb", "a"])).toEqual([
    [1, 0.5],
    [2, 0.5],
    [1, 0.5],
  ]);
  expect(await embed(["bb", "ccc"])).toEqual([
    [2, 0.5],
    [3, 0.5],
  ]);
  expect(model.requests.map(({ body }) => body.input)).toEqual([["a", "bb"], ["ccc"]]);
});

test("with none listed, the environment sets the default, and without it nothing is called", async () => {
  const { url, requests } = await scripted(["yes"]);
  vi.stubEnv("OPENAI_API_KEY", "");
  vi.stubEnv("OPENAI_BASE_URL", "");
  await expect(new Models({}).get().ask(question(), accountWith())).rejects.toThrow(/No model is set up/);
  vi.stubEnv("OPENAI_BASE_URL", url);
  await new Models({}).get("openai:gpt-4o").ask(question(), accountWith());
  expect(requests).toMatchObject([{ body: { model: "gpt-4o" } }]);
});

test.each([
  ["default", "small"],
  ["default:large", "large"],
  ["openai:gpt-4o", "gpt-4o"],
  ["qwen3:8b", "qwen3:8b"],
])("the name %s means the model %s", async (name, id) => {
  const { models } = await scripted([]);
  expect(models.get(name).id).toBe(id);
  expect(() => models.get("defualt")).toThrow(/Did you mean "default"/);
});

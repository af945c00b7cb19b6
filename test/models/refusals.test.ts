import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { Models } from "../../src/models/registry.js";
import { endpointSchema } from "../../src/models/settings.js";
import { startModel } from "../support/model.js";
import { PROVIDER_REPLIES } from "./provider-replies.js";

afterEach(() => vi.useRealTimers());

const SECRET = "my card is 4111";
const refusal = (status, message, headers) => ({ status, headers, body: { error: { message } } });

/** `script` gets the prompt and the model's id. `ask` returns the answer or the error, and what may be shared. */
async function provider(script) {
  const { url, requests, stop } = await startModel(({ body }) =>
    script(body.messages?.[0].content ?? body.input[0], body.model),
  );
  onTestFinished(stop);
  const models = new Models({ default: endpointSchema.parse({ base_url: url, model: "small", max_retries: 0 }) });
  async function ask(content, model = undefined) {
    const account = { rule: "rule", traceId: content };
    const question = { messages: [{ role: "user", content }], read: (value) => ({ value }) };
    const { value, kind, message } = await models
      .get(model)
      .ask(question, account)
      .catch((error) => error);
    return { value, kind, message, retryable: account.retryable };
  }
  return { ask, requests, models };
}

const EXPECTED = {
  prompt: ["request", /responded with/],
  transient: ["unavailable", /responded with/],
  key: ["key", /api_key_env`, and restart/],
  credit: ["key", /no credit left/],
  model: ["key", /has no model "small"/],
  access: ["key", /may not use "small"/],
};

test.each(PROVIDER_REPLIES)("$provider's $status, row %#, means: $about", async ({ status, body, about }) => {
  let refusing = true;
  const { ask } = await provider(() => (refusing ? { status, body } : "yes"));
  const [kind, message] = EXPECTED[about];
  expect(await ask("first")).toMatchObject({ kind, message: expect.stringMatching(message) });

  // Only trouble with the account stops other traces, and it heals without a restart.
  refusing = false;
  expect((await ask("second")).kind).toBe(kind === "key" ? "key" : undefined);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 31_000 });
  expect((await ask("third")).value).toBe("yes");
});

test.each([
  { why: "a firewall's 403", status: 403, text: "Blocked" },
  { why: "a 402 for one large prompt", status: 402, text: "This request requires more credits" },
  { why: "a 400 that quotes a prompt about credit", status: 400, text: "Bad input: Your credit balance is too low" },
  { why: "a 422 that quotes a prompt about keys", status: 422, text: "Bad input: Please pass a valid API key" },
])("$why is about that prompt, because a request without the prompt works", async ({ status, text }) => {
  const { ask, requests } = await provider((prompt) => (prompt === SECRET ? refusal(status, text) : "yes"));
  expect(await ask(SECRET)).toMatchObject({
    kind: "request",
    message: expect.stringContaining(text),
    retryable: undefined,
  });
  expect((await ask("another")).value).toBe("yes");
  expect(requests).toHaveLength(3);
});

test("the same test is made for embeddings", async () => {
  const { models } = await provider((text) => (text === SECRET ? refusal(403, "Blocked") : { embeddings: [[1]] }));
  const embed = (text) => models.get().embed([text], { rule: "rule", traceId: text });
  await expect(embed(SECRET)).rejects.toMatchObject({ kind: "request" });
  expect((await embed("another")).vectors).toEqual([[1]]);
});

test.each([
  { status: 401 },
  { status: 402 },
  { status: 403 },
  { status: 404 },
  { status: 429, headers: { "retry-after": "86400" } },
  { status: 503 },
])("a $status that quotes a prompt is shared without the quote", async ({ status, headers }) => {
  const { ask } = await provider((prompt) => refusal(status, `Refused: ${prompt}`, headers));
  const { retryable } = await ask(SECRET);
  const other = await ask("another");
  for (const text of [retryable.message, other.message, other.retryable.message]) {
    expect(text).toContain(String(status));
    expect(text).not.toContain(SECRET);
  }
});

test("a retired model does not stop another model at its endpoint", async () => {
  const { ask } = await provider((_, model) => (model === "small" ? refusal(404, "Gone") : "yes"));
  expect((await ask("a")).kind).toBe("key");
  expect((await ask("a", "default:large")).value).toBe("yes");
});

test("a Retry-After of a day is a pause of ten minutes", async () => {
  const { ask, requests } = await provider((text) =>
    text === "a" ? refusal(429, "Later", { "retry-after": "86400" }) : "yes",
  );
  expect((await ask("a")).retryable).toMatchObject({ kind: "key", retryAfterMs: 600_000 });
  expect((await ask("b")).message).toMatch(/wait of 86400 s/);
  expect(requests).toHaveLength(1);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 600_000 });
  expect((await ask("b")).value).toBe("yes");
});

test.each([
  { why: "a null error", rest: { error: null }, content: "yes" },
  { why: "an empty error", rest: { error: {} }, content: "yes" },
  { why: "an answer about an error", rest: {}, content: "error" },
])("a 200 with $why is an answer", async ({ rest, content }) => {
  const { ask } = await provider(() => ({ status: 200, body: { choices: [{ message: { content } }], ...rest } }));
  expect((await ask("a")).value).toBe(content);
});

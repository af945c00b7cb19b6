import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { Models } from "../../src/models/registry.js";
import { endpointSchema } from "../../src/models/settings.js";
import { retryAfterMs } from "../../src/util/retry-after.js";
import { startModel } from "../support/model.js";

afterEach(() => vi.unstubAllEnvs());

/** Asks once, and gives what the server was sent and the error, if any. */
async function asked(reply, settingsFor = (url) => ({ base_url: url })) {
  const { url, requests, stop } = await startModel(() => reply);
  onTestFinished(stop);
  const models = new Models({ default: endpointSchema.parse({ model: "small", ...settingsFor(url) }) });
  const question = { messages: [{ role: "user", content: "Well?" }], read: (value) => ({ value }) };
  const error = await models
    .get()
    .ask(question, { rule: "rule", traceId: "t" })
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  return { requests, error };
}

test.each(
  [
    { object: "error", message: "No such model" },
    { detail: "No such model" },
    [{ error: { message: "No such model" } }],
    { error: "No such model" },
    "No such model",
  ].map((body) => ({ body })),
)("an error is quoted from $body", async ({ body }) => {
  expect((await asked({ status: 400, body })).error.message).toMatch(/400 .*No such model/);
});

test.each([302, 307])("a %i is not followed", async (status) => {
  const { requests, error } = await asked({ status, headers: { location: "/elsewhere" } });
  expect(error).toMatchObject({ kind: "request", message: expect.stringMatching(/Redirects are not followed/) });
  expect(requests).toHaveLength(1);
});

test("a query in base_url stays behind the path", async () => {
  const { requests } = await asked("yes", (url) => ({ base_url: `${url}?api-version=2024-10-21` }));
  expect(requests[0].path).toBe("/v1/chat/completions?api-version=2024-10-21");
});

test.each([
  { listed: true, secret: undefined, authorization: "Bearer own" },
  { listed: false, secret: "s", authorization: "Bearer gateway" },
])("OPENAI_CUSTOM_HEADERS, where the config names the address: $listed", async ({ listed, secret, authorization }) => {
  vi.stubEnv("OPENAI_CUSTOM_HEADERS", "X-Secret: s\nauthorization: Bearer gateway");
  vi.stubEnv("JUDGE_KEY", "own");
  const { requests } = await asked("yes", (url) => {
    vi.stubEnv("OPENAI_BASE_URL", `${url} `);
    return { api_key_env: "JUDGE_KEY", base_url: listed ? url : undefined };
  });
  const [{ path, headers }] = requests;
  expect([path, headers["x-secret"], headers.authorization]).toEqual(["/v1/chat/completions", secret, authorization]);
});

test("a time-out that fetch would cut short is rejected", () => {
  expect(() => endpointSchema.parse({ model: "small", timeout_seconds: 301 })).toThrow(/at most 300 seconds/);
});

test.each([
  ["1.5", 1500],
  ["2, 2", 2000],
  ["Thu, 01 Jan 1970 00:00:09 GMT", 4000],
  ["Thu, 01 Jan 1970 00:00:01 GMT", 0],
  ["-1", undefined],
  ["", undefined],
  [null, undefined],
])("Retry-After %j asks for %s ms", (header, ms) => {
  expect(retryAfterMs(header, 5000)).toBe(ms);
});

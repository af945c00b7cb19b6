import { expect, onTestFinished, test } from "vitest";
import { Models } from "../../src/models/registry.js";
import { endpointSchema } from "../../src/models/settings.js";
import { readOnlyPart } from "../../src/models/token-counts.js";
import { startModel } from "../support/model.js";

const refusal = (status, message, rest = {}) => ({ status, body: { error: { message, ...rest } } });
const BUDGET = { tokens_per_day: 1_000_000 };

async function scripted(script, settings = {}) {
  const server = await startModel(script);
  onTestFinished(() => server.stop());
  const endpoint = endpointSchema.parse({ base_url: server.url, model: "small", max_retries: 0, ...settings });
  const model = new Models({ default: endpoint }).get();
  const ask = (content, { budget, schema } = {}) =>
    model.ask(
      { messages: [{ role: "user", content }], schema, read: (value) => ({ value }) },
      { rule: "rule", traceId: "t", budget },
    );
  return { ask, bodies: () => server.requests.map(({ body }) => body) };
}

/** As llama-cpp-python 0.3.38 sends them, without the traceback. */
const LLAMA = {
  context: refusal(
    400,
    "This model's maximum context length is 2048 tokens. However, you requested 6043 tokens (6031 in the messages, 12 in the completion). Please reduce the length of the messages or completion.",
    { type: "invalid_request_error", param: "messages", code: "context_length_exceeded" },
  ),
  schema: refusal(
    500,
    `1 validation error:\n  {'type': 'literal_error', 'loc': ('body', 'response_format', 'type'), 'msg': "Input should be 'text' or 'json_object'", 'input': 'json_schema', 'ctx': {'expected': "'text' or 'json_object'"}}`,
    { type: "internal_server_error", param: null, code: null },
  ),
};

test.each([
  { why: "llama-cpp-python's full context", reply: LLAMA.context },
  {
    why: "a full context that names the limit",
    reply: refusal(
      400,
      `"max_completion_tokens" or "max_tokens" must be less than or equal to the model's context length.`,
    ),
  },
  { why: "a limit that is too high", reply: refusal(400, "The value is too high.", { param: "max_tokens" }) },
  { why: "a quoted prompt", reply: refusal(400, "Blocked: unsupported max_tokens, temperature and response_format") },
])("$why changes nothing for later requests", async ({ reply }) => {
  const model = await scripted(({ body }) => (body.messages[0].content === "bad" ? reply : "yes"), { temperature: 0 });
  const options = { budget: BUDGET, schema: {} };
  await expect(model.ask("bad", options)).rejects.toMatchObject({ kind: "request" });
  await model.ask("good", options);
  expect(model.bodies().at(-1)).toMatchObject({
    max_tokens: 4096,
    temperature: 0,
    response_format: { type: "json_schema" },
  });
  expect(model.bodies().filter((body) => !(body.max_tokens ?? body.max_completion_tokens))).toEqual([]);
});

test.each([
  [
    "This model's maximum context length is 8192 tokens. However, you requested 11787 tokens (7691 in the messages, 4096 in the completion).",
    501,
  ],
  [
    "max_tokens is too large: 4096. This model supports at most 2048 completion tokens, whereas you provided 4096.",
    2048,
  ],
])("lowers the limit of one request after: %s", async (message, room) => {
  const model = await scripted((_, index) => (index === 0 ? refusal(400, message) : "yes"));
  await model.ask("a", { budget: BUDGET });
  await model.ask("b", { budget: BUDGET });
  expect(model.bodies().map((body) => body.max_tokens)).toEqual([4096, room, 4096]);
});

test("a server that knows no limit is used only without a budget", async () => {
  const model = await scripted(
    ({ body }) => {
      const name = Object.keys(body).find((key) => key.startsWith("max_"));
      return name ? refusal(400, `Unsupported parameter: '${name}'`) : "yes";
    },
    { max_tokens: 100 },
  );
  expect(await model.ask("a")).toMatchObject({ value: "yes" });
  await expect(model.ask("b", { budget: BUDGET })).rejects.toMatchObject({ kind: "request" });
});

test("gives llama-cpp-python the schema in its own form", async () => {
  const model = await scripted(({ body }) => (body.response_format.type === "json_schema" ? LLAMA.schema : "yes"));
  const schema = { type: "object" };
  await model.ask("a", { schema });
  await model.ask("b", { schema });
  expect(
    model
      .bodies()
      .slice(1)
      .map((body) => body.response_format),
  ).toEqual(Array(2).fill({ type: "json_object", schema }));
});

test("drops the schema if the server rejects both forms", async () => {
  const model = await scripted(({ body }) => (body.response_format ? LLAMA.schema : "yes"));
  expect(await model.ask("a", { schema: {} })).toMatchObject({ value: "yes" });
  expect(model.bodies()).toHaveLength(3);
});

const prose = (words) => "The customer asked for a refund of the order today ".repeat(words / 10);

test.each([
  { why: "41 KB as 2,050 tokens", text: prose(8000), counted: 2050, cut: true },
  { why: "a little over a context", text: prose(4300), counted: 4096, cut: true },
  { why: "a context of another size", text: prose(8000), counted: 3000, cut: true },
  { why: "Chinese", text: "客户今天要求退还订单的款项。".repeat(1000), counted: 2050, cut: true },
  { why: "a token per word", text: prose(8000), counted: 8000, cut: false },
  { why: "a prompt that just fits", text: prose(4000), counted: 4096, cut: false },
  {
    why: "long runs of one character",
    text: `${" ".repeat(200)}${"-".repeat(200)}\n`.repeat(100),
    counted: 500,
    cut: false,
  },
  { why: "a gateway's estimate", text: "1,2,3,4,".repeat(1000), counted: 2000, cut: false },
  {
    why: "Chinese at four characters a token",
    text: "客户今天要求退款，请处理。".repeat(1000),
    counted: 3250,
    cut: false,
  },
  { why: "a placeholder", text: prose(8000), counted: 10, cut: false },
])("a cut prompt is told from its token count: $why", ({ text, counted, cut }) => {
  expect(readOnlyPart([text], counted)).toBe(cut);
});

test.each([
  { prompt_tokens: 300, prompt_tokens_details: { cached_tokens: 8000 } },
  { prompt_tokens: 300, cache_creation_input_tokens: 8000 },
  null,
])("the usage %j is no sign of a cut prompt", async (usage) => {
  const model = await scripted(() => ({ status: 200, body: { choices: [{ message: { content: "yes" } }], usage } }));
  expect(await model.ask(prose(8000))).toMatchObject({ value: "yes" });
});

test("a reply that a named filter stopped is a draft", async () => {
  const choice = { message: { content: '{"score": true} but' }, finish_reason: "content_filter: RECITATION" };
  const model = await scripted(() => ({ status: 200, body: { choices: [choice] } }));
  expect(await model.ask("a", { schema: {} })).toMatchObject({ value: "" });
});

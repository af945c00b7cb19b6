import { once } from "node:events";
import { get } from "node:http";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { sendDownload } from "../../src/server/download.js";
import { until } from "../support/service.js";

async function serving(pages) {
  const served = {};
  const app = express().get("/", (_, response) => {
    served.response = response;
    served.outcome = sendDownload(response, "jsonl", pages, new AbortController().signal).catch((error) => error);
  });
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { served, url: `http://127.0.0.1:${server.address().port}/` };
}

test("a client that does not read holds the reading back, and ends it by leaving", async () => {
  let read = 0;
  async function* pages() {
    for (; read < 500; read++) yield [{ reason: "x".repeat(1_000_000) }];
  }
  const { served, url } = await serving(pages());
  const [response] = await once(get(url), "response");
  await until(() => served.response.writableNeedDrain);
  response.destroy();
  expect(await served.outcome).toBeUndefined();
  expect(read).toBeLessThan(50);
});

test("an error midway does not look like the end of the file", async () => {
  async function* pages() {
    yield [{ id: "1" }];
    throw new Error("The database went away");
  }
  const { served, url } = await serving(pages());
  await expect(fetch(url).then((response) => response.text())).rejects.toThrow();
  expect((await served.outcome).message).toMatch(/went away/);
});

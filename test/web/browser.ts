import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished } from "vitest";

const executablePath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
  .find((file) => existsSync(file));

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/**
 * Opens a page in a context of its own. The test fails on any console error, and on any request to another origin.
 * Chromium logs every HTTP refusal as an error, so `refusals` lists the statuses that the test means to provoke.
 */
async function openPage(browser, url, { refusals = [], ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(30_000);
  const problems = [];
  context.on("weberror", (error) => problems.push(String(error.error())));
  context.on("console", (message) => {
    const status = Number(/^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1]);
    if (message.type() === "error" && !refusals.includes(status)) problems.push(message.text());
  });
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) problems.push(`A request went to ${request.url()}`);
  });
  onTestFinished(async () => {
    await context.close();
    expect(problems).toEqual([]);
  });
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

/** A suite with one Chromium. `define` is given `open(url, options)`, which gives a page. */
export function describeInBrowser(name, define) {
  const skipped = !executablePath && !process.env.SPANJUDGE_REQUIRE_BROWSER;
  if (skipped) process.stderr.write(`Skipped the browser tests of ${name}: there is no chromium on PATH.\n`);
  describe.skipIf(skipped)(name, () => {
    let browser;
    beforeAll(async () => {
      if (!executablePath) throw new Error("There is no chromium on PATH, and SPANJUDGE_REQUIRE_BROWSER is set.");
      browser = await chromium.launch({ executablePath, args: QUIET });
    });
    afterAll(() => browser?.close());
    define((url, options) => openPage(browser, url, options));
  });
}

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";

const CASES = process.env.SPANJUDGE_SHARED && join(process.env.SPANJUDGE_SHARED, "cases");
const cases = CASES
  ? ["live", "reported"].flatMap((group) => readdirSync(join(CASES, group)).map((name) => join(group, name)))
  : [];

describe.skipIf(!CASES)("runs of real frameworks, and reported problems", () => {
  test.each(cases)("%s gets the expected verdicts", async (name) => {
    const { verify } = await import(pathToFileURL(join(CASES, "verify.mjs")).href);
    expect((await verify(join(CASES, name))).map(({ text }) => text)).toEqual([]);
  });
});

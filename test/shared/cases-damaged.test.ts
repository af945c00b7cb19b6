import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "vitest";
import { readRawTraces } from "../../src/formats/read-files.js";
import { expectNoFlips, seedOf } from "../conformance/damage.js";

const CASES = process.env.SPANJUDGE_SHARED && join(process.env.SPANJUDGE_SHARED, "cases/live");

/** Mastra reports rejected arguments only as the result of a span that is marked OK. */
const ONLY_IN_CONTENT = ["mastra-badargs"];

describe.skipIf(!CASES)("a damaged run of a real framework keeps each verdict or gives none", () => {
  test.each(CASES ? readdirSync(CASES) : [])("%s", async (name) => {
    const file = (base) => join(CASES, name, base);
    const { traces } = await readRawTraces(["trace.json", "logs.json"].map(file).filter(existsSync));
    await expectNoFlips(JSON.parse(readFileSync(file("config.json"), "utf8")), traces, {
      seed: seedOf(name),
      onlyInContent: ONLY_IN_CONTENT.includes(name),
    });
  });
});

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { misreadings, savedAs } from "../../conformance/guard-frameworks/recordings.js";
import { MODES, SCENARIOS } from "../../conformance/guard-frameworks/scenarios.js";
import { recordingPath } from "../../conformance/harness/recordings.js";
import { textOf } from "../docs/pages.js";

const FRAMEWORKS = Object.keys(MODES);

test("the manual shows exactly the code that the suite runs", () => {
  const shown = [...textOf("docs/guides/guard-frameworks.md").matchAll(/^```js\n(.*?)^```$/gms)].map(
    ([, code]) => code,
  );
  const files = FRAMEWORKS.flatMap((folder) => [`${folder}/guarded.js`, `${folder}/turn.js`]);
  expect(shown).toEqual(files.map((file) => textOf(`conformance/guard-frameworks/${file}`)));
});

describe.each(FRAMEWORKS)("%s", (folder) => {
  const pathOf = (scenario: string) => recordingPath(savedAs(folder), scenario);

  test.each(Object.entries(SCENARIOS))("reads each call of %s with its true outcome", async (name, scenario) => {
    expect(await misreadings(pathOf(name), scenario)).toEqual([]);
  });

  test("tells a run with no stopped call from one with a stopped call", async () => {
    expect(await misreadings(pathOf("allowed"), SCENARIOS["denied-then-allowed"])).toEqual([
      expect.stringMatching(/^issue_refund-all: /),
      expect.stringMatching(/^issue_refund-denied: /),
      "The model did not get the refusal",
    ]);
  });

  test("has recordings that say nothing of a machine", () => {
    for (const name of Object.keys(SCENARIOS)) {
      const text = gunzipSync(readFileSync(pathOf(name))).toString();
      expect(text.match(/.{0,30}(?:\/(?:home|root|tmp|Users)\/|"host\.name").{0,30}/)?.[0], name).toBeUndefined();
    }
  });
});

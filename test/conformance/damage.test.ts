import { describe, expect, test } from "vitest";
import { asConfigRules, rulesOf } from "../../conformance/harness/matrix.js";
import { recordedRuns, recordingPath } from "../../conformance/harness/recordings.js";
import { setups } from "../../conformance/harness/setups.js";
import { CONFIG } from "../../conformance/scenarios.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { expectNoFlips, seedOf } from "./damage.js";

describe.each(setups)("$name", (setup) => {
  const scenarios = Object.keys(recordedRuns(setup));

  test.each(scenarios)("%s keeps each verdict or gives none when it is damaged", async (scenario) => {
    const rules = JSON.parse(JSON.stringify(asConfigRules(rulesOf(setup, scenario))));
    const { traces } = await readRawTraces([recordingPath(setup, scenario)]);
    await expectNoFlips({ ...CONFIG, rules }, traces, {
      seed: seedOf(`${setup.name} ${scenario}`),
      onlyInContent: scenario in setup.only_in_content,
    });
  });

  test("exempts only scenarios that it has", () => {
    expect(scenarios).toEqual(expect.arrayContaining(Object.keys(setup.only_in_content)));
  });
});

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { generatedPages } from "../../conformance/harness/docs.js";
import { blindSpotOf, cellsOf, matrixOf } from "../../conformance/harness/matrix.js";
import { recordedRuns, recordingPath } from "../../conformance/harness/recordings.js";
import { setups } from "../../conformance/harness/setups.js";
import { SCENARIOS } from "../../conformance/scenarios.js";
import { textOf } from "../docs/pages.js";

const matrices = new Map();
for (const setup of setups) matrices.set(setup, await matrixOf(setup));

const described = ({ scenario, rule, status, truth, reason }) =>
  `${scenario} ${rule}: ${status}, not ${truth}. ${reason}`;

describe.each(setups)("$name", (setup) => {
  const cells = matrices.get(setup);

  test("has a recording of every scenario, or a reason for none", () => {
    const covered = [...Object.keys(recordedRuns(setup)), ...Object.keys(setup.skip)];
    expect(covered.sort()).toEqual(Object.keys(SCENARIOS).sort());
  });

  test("gets no wrong verdict outside its blind spots", () => {
    expect(cells.filter((cell) => cell.result === "wrong" && !blindSpotOf(setup, cell)).map(described)).toEqual([]);
  });

  test("names the blind spot behind each undecided verdict, when content is captured", () => {
    const undecided = cells.filter(({ result, scenario }) => result === "undecided" && !SCENARIOS[scenario].contentOff);
    expect(undecided.filter((cell) => !blindSpotOf(setup, cell)).map(described)).toEqual([]);
  });

  test.each(setup.blind_spots)("still has the blind spot: $what", async ({ cells: listed, config }) => {
    for (const [scenario, rules] of Object.entries(listed)) {
      const right = (all) =>
        all.filter((cell) => cell.scenario === scenario && cell.result === "right").map(({ rule }) => rule);
      expect(
        right(cells).filter((rule) => rules.includes(rule)),
        scenario,
      ).toEqual([]);
      if (!config) continue;
      const settled = right(await cellsOf(setup, scenario, config));
      expect(settled, `${scenario} with the config`).toEqual(expect.arrayContaining([...rules, ...right(cells)]));
    }
  });

  test("has recordings that say nothing of a machine", () => {
    for (const scenario of Object.keys(recordedRuns(setup))) {
      const text = gunzipSync(readFileSync(recordingPath(setup, scenario))).toString();
      expect(
        text.match(/.{0,30}(?:\/(?:home|root|tmp|Users)\/|site-packages|"host\.name").{0,30}/)?.[0],
        scenario,
      ).toBeUndefined();
    }
  });
});

test("at least 95% of the verdicts are decided when content is captured", () => {
  const cells = [...matrices.values()].flat().filter(({ scenario }) => !SCENARIOS[scenario].contentOff);
  expect(cells.filter(({ result }) => result !== "undecided").length / cells.length).toBeGreaterThanOrEqual(0.95);
});

test.each([...generatedPages(matrices)].map(([page, text]) => ({ page, text })))(
  "$page is up to date",
  ({ page, text }) => {
    expect(textOf(page), "Run `npm run conformance -- --replay --write-docs`").toBe(text);
  },
);

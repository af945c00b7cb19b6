import { expect, test } from "vitest";
import { humanScore } from "../../src/review/human-score.js";
import { pairingOf } from "../../src/review/pairing.js";

const person = (said, reviewer) =>
  humanScore({ rule: "r", [typeof said === "string" ? "label" : "value"]: said, reviewer }, {}, 0);
const PASS = { status: "pass", value: 1 };

test.each([
  { why: "one verdict", rule: PASS, people: [[0]], pair: ["fail", "pass"] },
  {
    why: "a majority",
    rule: PASS,
    people: [
      [1, "a"],
      [1, "b"],
      [0, "c"],
    ],
    pair: ["pass", "pass"],
  },
  {
    why: "a tie",
    rule: PASS,
    people: [
      [1, "a"],
      [0, "b"],
    ],
    pair: "tied",
  },
  {
    why: "a change of mind",
    rule: PASS,
    people: [
      [1, "a"],
      [0, "a"],
    ],
    pair: ["fail", "pass"],
  },
  { why: "unnamed reviewers", rule: PASS, people: [[1], [1], [0]], pair: ["fail", "pass"] },
  { why: "values at 0.5", rule: { status: "scored", value: 0.5 }, people: [[0.49]], pair: ["fail", "pass"] },
  { why: "a threshold", rule: PASS, people: [[0.7]], threshold: 0.8, pair: ["fail", "pass"] },
  { why: "labels", rule: { ...PASS, label: "calm" }, people: [["warm"]], pair: ["warm", "calm"] },
  { why: "the label pass", rule: { ...PASS, label: "calm" }, people: [["pass"]], pair: ["pass", "pass"] },
  { why: "a label and a boolean", rule: { ...PASS, label: "calm" }, people: [[0]], pair: ["fail", "pass"] },
  { why: "only people's label", rule: PASS, people: [["warm"]], pair: "incomparable" },
  { why: "only the rule's label", rule: { status: "scored", label: "calm" }, people: [[1]], pair: "incomparable" },
  ...["skip", "inconclusive", "error"].map((status) => ({
    why: status,
    rule: { status },
    people: [[1]],
    pair: status,
  })),
])("pairing with $why", ({ rule, people, threshold, pair }) => {
  const scores = people.map((one) => person(...one));
  const pairing = pairingOf({ value: null, label: null, ...rule }, scores, threshold);
  expect(pairing.labels ?? pairing).toEqual(pair);
});

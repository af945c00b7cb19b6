import { reportSchema } from "../../../src/experiments/report/report.js";

const STATUSES = { P: "pass", F: "fail", E: "error", I: "inconclusive", S: "skip" };

function scoreOf(mark) {
  if (typeof mark === "number") return { rule: "r", status: "scored", value: mark, reason: `Scored ${mark}.` };
  return { rule: "r", status: STATUSES[mark], value: { P: 1, F: 0 }[mark] ?? null, reason: `It is ${STATUSES[mark]}.` };
}

/** A case for each item, under one rule. A letter is a run's status, "-" a run without a score, a number a value. */
export function reportOf(cases, about = {}) {
  const runs = (typeof cases === "string" ? cases.split(" ") : cases).flatMap((marks, index) =>
    (typeof marks === "string" ? [...marks] : [marks]).map((mark) => ({
      name: `c${index}`,
      output: `answer ${mark}`,
      scores: mark === "-" ? [] : [scoreOf(mark)],
    })),
  );
  return reportSchema.parse({ ...about, cases: runs });
}

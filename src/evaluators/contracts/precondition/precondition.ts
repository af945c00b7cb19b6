import { MAYBE, NO, YES } from "../../../query/three-valued-logic.js";
import type { Span } from "../../../trace/span.js";
import { emptyMap } from "../../../util/value.js";
import type { Program } from "../../custom/expression/compile.js";
import { attempt, type Charge, type Datum, Halt, truthOf } from "../../custom/expression/datum.js";
import { MAX_STEPS, newRun, quotedSource, stepLimit, TooManySteps, valuesRead } from "../../custom/expression/run.js";
import { timeDatum } from "../../custom/expression/time.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { remembered } from "../common/collections.js";
import { forEvery, nothingToCheck } from "../common/for-every.js";
import { lookBack } from "../common/look-back.js";
import { nameOf } from "../common/reasons.js";
import { type Args, enforcementFor, type Given, givensOf, schema } from "./arguments.js";
import { GivenName, type Reading, type Readings } from "./readings.js";
import { callDatum, GUARD_LACKS, userMessages } from "./values.js";

/** The verdict on one call. Only one is ever explained, so its reason is built on demand. */
interface Finding {
  status: "pass" | "fail" | "inconclusive" | "error";
  reason(): string;
  readings: readonly (readonly [name: string, reading: Reading])[];
}

const MAX_READINGS = 256;
/** Added to the step limit, so that a simple condition never reaches it however many calls there are. */
const STEPS_PER_CALL = 200;
const WORST_FIRST = ["fail", "error", "inconclusive"] as const;

const worstOf = (findings: readonly Finding[]): Finding =>
  WORST_FIRST.map((worst) => findings.find(({ status }) => status === worst)).find(Boolean) ?? (findings[0] as Finding);

/** Each way to take one item from each list, or undefined if there are over `limit`. */
function combinations<T>(lists: readonly (readonly T[])[], limit: number): T[][] | undefined {
  if (lists.reduce((count, { length }) => count * length, 1) > limit) return undefined;
  return lists.reduce<T[][]>((heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])), [[]]);
}

class Judge {
  private readonly names: GivenName[];
  private readonly data = new Map<Span, Datum>();

  constructor(
    private readonly context: CheckContext,
    private readonly holds: readonly Program[],
    givens: readonly Given[],
    private readonly charge: Charge,
  ) {
    this.names = givens.map((given) => new GivenName(context, given, this.datumOf, charge));
  }

  private readonly datumOf = (step: Span): Datum =>
    remembered(this.data, step, () => {
      const { proposed } = this.context;
      return callDatum(step, proposed ? GUARD_LACKS[step === proposed ? "proposed" : "earlier"] : []);
    });

  /** The conditions must hold for each value of a `same` path. */
  finding(call: Span): Finding {
    try {
      const cases = combinations(
        this.names.map((name) => name.at(call)),
        MAX_READINGS * 16,
      );
      return cases ? worstOf(cases.map((names) => this.inEveryReading(call, names))) : tooOpen(call);
    } catch (error) {
      // A call that failed before the limit was reached still fails the check.
      if (!(error instanceof TooManySteps)) throw error;
      return { status: "error", reason: () => error.message, readings: [] };
    }
  }

  private inEveryReading(call: Span, names: readonly Readings[]): Finding {
    const all = combinations(
      names.map(({ name, options }) => options.map((option) => [name, option] as const)),
      MAX_READINGS,
    );
    const absent = names.find(({ options }) => options.every(({ datum }) => !datum));
    if (absent) return { status: "fail", reason: absent.absence, readings: all?.[0] ?? [] };
    if (!all) return tooOpen(call);
    const findings = all.map((readings): Finding => {
      const lacking = names[readings.findIndex(([, { datum }]) => !datum)];
      return lacking ? { status: "fail", reason: lacking.absence, readings } : this.inReading(call, readings);
    });
    const worst = worstOf(findings);
    if (worst.status === "inconclusive" || findings.every(({ status }) => status === worst.status)) return worst;
    const doubt = () => names.map((name) => name.options.length > 1 && name.doubt()).find(Boolean);
    const reason = () => `${nameOf(call)} may break its precondition, but ${doubt()}. If it does: ${worst.reason()}`;
    return { status: "inconclusive", reason, readings: findings.flatMap(({ readings }) => readings) };
  }

  private inReading(call: Span, readings: Finding["readings"]): Finding {
    const names = new Map(readings.map(([name, { datum }]) => [name, datum as Datum]));
    const findings: Finding[] = [];
    for (const { source, variables, evaluate } of this.holds) {
      for (const name of variables) if (!names.has(name)) names.set(name, this.builtIn(name, call));
      const run = newRun(this.charge, names);
      const truth = attempt(() => truthOf(evaluate(run)));
      if (truth === true) continue;
      const needs = () => `${nameOf(call)} needs ${quotedSource(source)}`;
      if (!(truth instanceof Halt))
        return { status: "fail", reason: () => `${needs()}, which is false${valuesRead(run)}`, readings };
      const verb = truth.status === "error" ? "evaluated" : "decided";
      findings.push({
        status: truth.status,
        reason: () => `${needs()}, which cannot be ${verb}: ${truth.why}`,
        readings,
      });
    }
    return worstOf([...findings, { status: "pass", reason: () => "", readings }]);
  }

  private builtIn(name: string, call: Span): Datum {
    if (name === "call") return this.datumOf(call);
    if (name === "now") return timeDatum("timestamp", Number(call.startNs / 1_000_000n));
    return userMessages(this.context.trace)[call.rank] as Datum;
  }
}

const tooOpen = (call: Span): Finding => ({
  status: "inconclusive",
  reason: () => `The names in \`given\` can stand for too many combinations of calls before ${nameOf(call)}`,
  readings: [],
});

const evidenceOf = ({ readings }: Finding): Span[] => [
  ...new Set([...new Set(readings.map(([, reading]) => reading))].flatMap((reading) => reading.steps())),
];

function check(given: CheckContext, args: Args, givens: readonly Given[]): Outcome {
  const { context, subjects } = lookBack(given, givens.length > 0);
  const calls = subjects(args.call);
  const nothing = nothingToCheck(calls, args.call);
  if (nothing) return nothing;

  const limit = stepLimit(MAX_STEPS + STEPS_PER_CALL * (calls.matches.length + calls.maybes.length));
  let isJudging = true;
  const judge = new Judge(context, args.holds, givens, (steps) => isJudging && limit(steps));
  const single = new Set(givens.flatMap(({ name, kind }) => (kind === "all" ? [] : name)));
  const partners = new Set<Span>();
  const firstWith = new Map<Finding["status"], { call: Span; finding: Finding }>();
  let last: Finding | undefined;
  let reported: Finding | undefined;
  const outcome = forEvery(calls, {
    holds(call) {
      const finding = judge.finding(call);
      last = finding;
      if (!firstWith.has(finding.status)) firstWith.set(finding.status, { call, finding });
      if (finding.status !== "pass") return finding.status === "fail" ? NO : MAYBE;
      for (const [name, { steps }] of finding.readings)
        if (single.has(name)) for (const step of steps()) partners.add(step);
      return YES;
    },
    passed: () => ({
      reason: `The precondition of ${args.call.label} held each time`,
      // The lists of every call together would be quadratic.
      spans: [...new Set([...partners, ...(last ? evidenceOf(last) : [])])],
    }),
    explain(call) {
      isJudging = false;
      reported = [...firstWith.values()].find((first) => first.call === call)?.finding ?? judge.finding(call);
      return { reason: reported.reason(), spans: evidenceOf(reported) };
    },
  });
  if (reported?.status === "error") return { ...outcome, status: "error" };
  if (reported?.status !== "fail") return outcome;
  const named = emptyMap();
  for (const [name, { datum }] of reported.readings) named[name] = datum?.value ?? null;
  return { ...outcome, given: named };
}

export const precondition = evaluator({
  name: "Precondition",
  summary: "A CEL condition over a call and the calls before it is true for each `call`.",
  args: () => schema,
  compile(args) {
    const givens = givensOf(args);
    return { enforcement: enforcementFor(args, givens), run: (context) => check(context, args, givens) };
  },
});

import { setImmediate } from "node:timers/promises";
import type { Verdict } from "../review/human-score.js";
import { pairingOf, sameSubject, type Unpaired } from "../review/pairing.js";
import type { Score } from "../rules/score.js";
import type { TallyFilter } from "../store/scores/stats.js";
import type { Store } from "../store/store.js";
import { frequencies, type Interval, kappa, postStratified, rateOf } from "../util/statistics.js";
import { ruleStats } from "./rule-stats.js";

export interface Agreement {
  rule: string;
  n: number;
  accuracy: number | null;
  kappa: number | null;
  /** Rows are people's labels, and columns the rule's. */
  confusion: { labels: string[]; counts: number[][] };
  /** Of what people pass, the share that the rule passes. */
  sensitivity: number | null;
  /** Of what people fail, the share that the rule fails. */
  specificity: number | null;
  disagreements: { trace_id: string; span_id: string | null; human: Score; rule: Score }[];
  /** The rule's scores that people reviewed, but which could not be paired. */
  left_out: Record<Unpaired, number>;
  pass_rate: number | null;
  corrected_pass_rate: number | null;
  corrected_interval: Interval | null;
}

const MAX_DISAGREEMENTS = 100;
/** Labels may be free text, and the table grows with their square. */
const MAX_LABELS = 50;
const OTHER = "(other)";
const TRACES_PER_YIELD = 200;

function confusionOf(pairs: readonly [string, string][]): Agreement["confusion"] {
  const common = [...frequencies(pairs.flat())].sort((a, b) => b[1] - a[1]).map(([label]) => label);
  const place = (label: string) => (label === "pass" ? 0 : label === "fail" ? 1 : 2);
  const labels = common
    .slice(0, MAX_LABELS)
    .sort((a, b) => place(a) - place(b) || a.localeCompare(b, "en", { numeric: true }));
  const indexes = new Map(labels.map((label, index) => [label, index]));
  if (common.length > MAX_LABELS) labels.push(OTHER);
  const cells = frequencies(pairs.map((pair) => pair.map((label) => indexes.get(label) ?? MAX_LABELS).join()));
  return { labels, counts: labels.map((_, row) => labels.map((_, column) => cells.get(`${row},${column}`) ?? 0)) };
}

/** Pairs of verdicts, by people's and then the rule's. */
const verdictTable = (): Record<Verdict, Record<Verdict, number>> => ({
  pass: { pass: 0, fail: 0 },
  fail: { pass: 0, fail: 0 },
});

const share = (hits: number, misses: number) => ({ hits, n: hits + misses });

/** The filter selects the rule's scores, as in its stats. Human scores count regardless of their date. */
export async function agreementOf(store: Store, filter: TallyFilter, threshold?: number): Promise<Agreement> {
  const { rule, service, from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY } = filter;
  const pairs: [string, string][] = [];
  const disagreements: Agreement["disagreements"] = [];
  const left_out = { skip: 0, inconclusive: 0, error: 0, tied: 0, incomparable: 0 };
  // Only the scores that count in the pass rate can correct it.
  const [all, rated] = [verdictTable(), verdictTable()];

  let traces = 0;
  for await (const reviewed of store.humanScores.reviewed(rule)) {
    if (++traces % TRACES_PER_YIELD === 0) await setImmediate();
    for (const { score, ...stored } of reviewed.rule) {
      if (stored.filed_at < from || stored.filed_at >= to || (service ?? stored.service) !== stored.service) continue;
      const people = reviewed.people.filter((one) => sameSubject(one, score));
      if (people.length === 0) continue;
      const pairing = pairingOf(score, people, threshold);
      if (typeof pairing === "string") {
        left_out[pairing]++;
        continue;
      }
      const { labels, verdicts, human } = pairing;
      pairs.push(labels);
      if (verdicts) all[verdicts.people][verdicts.rule]++;
      if (verdicts?.rule === score.status) rated[verdicts.people][verdicts.rule]++;
      if (labels[0] !== labels[1] && disagreements.length < MAX_DISAGREEMENTS)
        disagreements.push({ trace_id: score.trace_id, span_id: score.span_id ?? human.span_id, human, rule: score });
    }
  }

  const { counts, pass_rate } = await ruleStats(store, filter, { bucket_seconds: 86_400 });
  const corrected = postStratified(
    share(counts.pass, counts.fail),
    share(rated.pass.pass, rated.fail.pass),
    share(rated.pass.fail, rated.fail.fail),
  );
  return {
    rule,
    n: pairs.length,
    accuracy: rateOf({ hits: pairs.filter(([people, own]) => people === own).length, n: pairs.length }),
    kappa: kappa(pairs),
    confusion: confusionOf(pairs),
    sensitivity: rateOf(share(all.pass.pass, all.pass.fail)),
    specificity: rateOf(share(all.fail.fail, all.fail.pass)),
    disagreements,
    left_out,
    pass_rate,
    corrected_pass_rate: corrected?.rate ?? null,
    corrected_interval: corrected?.interval ?? null,
  };
}

import { remembered } from "../evaluators/contracts/common/collections.js";
import { isWhole } from "../evaluators/contracts/common/recorded.js";
import type { Scope } from "../rules/rule.js";
import { isMap, type Value } from "../util/value.js";
import type { Action } from "./actions.js";
import { type Candidate, meetsThresholds, queryFor, sameFor, type Thresholds, tally } from "./candidate.js";
import { beatsChance } from "./chance.js";
import { isOwn, type Run } from "./runs.js";
import { lastKey, namesAnId, segment, valuesOf } from "./values.js";

const LIMITS = { depth: 2, fields: 50, valuesOfField: 8, textLength: 40, conditions: 2 };
/** CEL cannot read these after a dot. */
const KEYWORDS =
  /^(?:in|true|false|null|as|break|const|continue|else|for|function|if|import|let|loop|package|namespace|return|var|void|while)$/;

/** The single values of a result or of arguments, under the selector that CEL reads them with. */
type Fields = Map<string, string | number | boolean>;

function fieldsOf(value: Value | undefined, prefix = "", depth = 0, found: Fields = new Map()): Fields {
  if (isMap(value) && depth < LIMITS.depth)
    for (const key of Object.keys(value).slice(0, LIMITS.fields))
      fieldsOf(value[key], prefix + (KEYWORDS.test(key) ? `["${key}"]` : segment(key)), depth + 1, found);
  else if (found.size >= LIMITS.fields || namesAnId(prefix)) return found;
  else if (typeof value === "number" || typeof value === "boolean") found.set(prefix, value);
  else if (typeof value === "string" && value.length <= LIMITS.textLength && isWhole(value)) found.set(prefix, value);
  return found;
}

interface Evidence {
  /** Every record that was looked up. */
  records: Fields[];
  /** Each record that was acted on, as it was last read, with the action's arguments. */
  acted: { record: Fields; given: Fields }[];
}

/** A record counts once, however many runs use it. Otherwise one customer's city would look like a condition. */
function evidenceFor({ tool, lookup, same }: Action, runs: readonly Run[]): Evidence {
  const records = new Map<string, Fields>();
  const acted: Map<string, Evidence["acted"][number]> = new Map();
  for (const { calls } of runs) {
    const latest = new Map<string, Fields>();
    for (const call of calls) {
      if (call.tool !== tool && call.tool !== lookup) continue;
      const [key] = valuesOf(call, "arguments").get(call.tool === tool ? same.then : same.first) ?? [];
      if (key === undefined) continue;
      const record = latest.get(key);
      if (call.tool === tool) {
        if (record && isOwn(call)) remembered(acted, key, () => ({ record, given: fieldsOf(call.arguments) }));
      } else if (call.outcome === "succeeded") {
        const fields = fieldsOf(call.result);
        latest.set(key, fields);
        remembered(records, key, () => fields);
      }
    }
  }
  return { records: [...records.values()], acted: [...acted.values()] };
}

/** A condition, how many of the records acted on meet it, and the share that would meet it by chance. */
interface Condition {
  field: string;
  holds: string;
  hits: number;
  rate: number;
}

function valueCounts(records: readonly Fields[]): Map<string, Map<string, number>> {
  const counts = new Map<string, Map<string, number>>();
  for (const record of records)
    for (const [field, value] of record)
      if (typeof value !== "number")
        tally(
          remembered(counts, field, () => new Map<string, number>()),
          JSON.stringify(value),
        );
  return counts;
}

/** A field with a few values, such as a status, always has one of them, or never has. */
function stateConditions({ records, acted }: Evidence): Condition[] {
  const ofActed = valueCounts(acted.map(({ record }) => record));
  return [...valueCounts(records)].flatMap(([field, values]) => {
    const seen = ofActed.get(field);
    if (!seen || values.size < 2 || values.size > LIMITS.valuesOfField) return [];
    const present = [...seen.values()].reduce((sum, count) => sum + count, 0);
    return [...values].flatMap(([value, count]) => {
      const [hits, rate] = [seen.get(value) ?? 0, count / records.length];
      return [
        { field, holds: `record.result${field} == ${value}`, hits, rate },
        { field, holds: `record.result${field} != ${value}`, hits: present - hits, rate: 1 - rate },
      ];
    });
  });
}

/** An amount stays within a number of its record. Chance is how often it stays within that of another record. */
function boundConditions({ acted }: Evidence): Condition[] {
  const numbers = (fields: Fields = new Map()) =>
    [...fields.keys()].filter((key) => typeof fields.get(key) === "number");
  const isWithin = (amount: unknown, bound: unknown) =>
    typeof amount === "number" && typeof bound === "number" && amount <= bound;
  const shifts = Array.from({ length: Math.min(8, acted.length - 1) }, (_, at) => at + 1);
  return numbers(acted[0]?.given).flatMap((argument) =>
    numbers(acted[0]?.record).map((field) => {
      const hitsAt = (shift: number) =>
        acted.filter(({ given }, at) =>
          isWithin(given.get(argument), acted[(at + shift) % acted.length]?.record.get(field)),
        ).length;
      const byChance = shifts.reduce((sum, shift) => sum + hitsAt(shift), 0);
      const rate = shifts.length > 0 ? byChance / (shifts.length * acted.length) : 1;
      return { field, holds: `call.arguments${argument} <= record.result${field}`, hits: hitsAt(0), rate };
    }),
  );
}

/** What was true of the records that an action was called for, and is not true of records in general. */
export function conditionCandidates(
  actions: readonly Action[],
  runs: readonly Run[],
  scope: Scope,
  thresholds: Thresholds,
): Candidate[] {
  return actions.flatMap((action) => {
    const evidence = evidenceFor(action, runs);
    const trials = evidence.acted.length;
    const all = [...stateConditions(evidence), ...boundConditions(evidence)];
    const tried = new Set(all.map(({ field }) => field)).size;
    const isEquality = ({ holds }: Condition) => Number(holds.includes(" == "));
    const ranked = all
      .filter(({ hits, rate }) => meetsThresholds(hits, trials, thresholds) && beatsChance(hits, trials, rate, tried))
      .sort((a, b) => isEquality(b) - isEquality(a) || a.rate - b.rate);
    const best = new Map<string, Condition>();
    for (const condition of ranked) remembered(best, condition.field, () => condition);
    return [...best.values()].slice(0, LIMITS.conditions).map(({ field, holds }) => ({
      name: `${action.tool}-checks-${lastKey(field) || "result"}`,
      scope,
      check: {
        Precondition: {
          call: queryFor(action.tool),
          given: { record: { latest: queryFor(action.lookup), same: sameFor(action.same) } },
          holds,
        },
      },
    }));
  });
}

import { asText, clip, field, type Value, type ValueMap } from "../../util/value.js";
import type { ParsedReply } from "./reply.js";

/** What a judge's `score` may be. `passAt` is on 0..1. */
export type Output =
  | { kind: "boolean" }
  | { kind: "scale"; min: number; max: number; passAt?: number }
  | { kind: "choices"; labels: string[]; values?: ReadonlyMap<string, number>; passLabels?: string[] };

/** The required form of a reply: a score, and optionally the steps that it cites or the claims that it counts. */
export interface Form {
  output: Output;
  cites?: boolean;
  claims?: boolean;
}

type RawScore = boolean | number | string;
type JudgedClaim = { claim: string; supported: boolean };

export interface JudgeVerdict {
  score: RawScore;
  reason: string;
  cited: string[];
  claims: JudgedClaim[];
}

const TRUTHS = new Map<string, boolean>([
  ...["true", "yes", "pass", "passed", "1"].map((word) => [word, true] as const),
  ...["false", "no", "fail", "failed", "0"].map((word) => [word, false] as const),
]);

const plain = (value: Value): string =>
  asText(value)
    .slice(0, 300)
    .replaceAll(/^[\s"'`*]+|[\s"'`*.!]+$/g, "")
    .toLowerCase();

const truthOf = (value: Value | undefined): boolean | undefined =>
  value === undefined ? undefined : TRUTHS.get(plain(value));

function numberOf(given: Value, min: number, max: number): number | undefined {
  if (typeof given === "number") return given;
  const [, number, outOf] = /^([+-]?\d*\.?\d+)(?:\s*(?:\/|out of)\s*([\d.]+))?$/.exec(plain(given)) ?? [];
  if (number !== undefined) return outOf === undefined || Number(outOf) === max ? Number(number) : undefined;
  const truth = min === 0 && max === 1 ? truthOf(given) : undefined;
  return truth === undefined ? undefined : Number(truth);
}

function scoreOf(output: Output, given: Value): RawScore | undefined {
  if (output.kind === "boolean") return truthOf(given);
  if (output.kind === "scale") {
    const number = numberOf(given, output.min, output.max);
    return number !== undefined && number >= output.min && number <= output.max ? number : undefined;
  }
  const near = output.labels.filter((label) => plain(label) === plain(given));
  return output.labels.find((label) => label === given) ?? (near.length === 1 ? near[0] : undefined);
}

function allowed(output: Output): string {
  if (output.kind === "boolean") return "true or false";
  if (output.kind === "scale") return `a number from ${output.min} to ${output.max}`;
  return `one of ${output.labels.map((label) => JSON.stringify(label)).join(", ")}`;
}

function readScore(output: Output, { score = null, pass = null }: ValueMap): ParsedReply<RawScore> {
  const passed = output.kind === "boolean" ? truthOf(pass) : undefined;
  // A Pydantic Evals reply has both keys, and its score is a fraction from 0 to 1.
  const isFraction = typeof score === "number" && score > 0 && score < 1;
  const given = passed !== undefined && isFraction ? pass : (score ?? pass);
  const value = given === null ? undefined : scoreOf(output, given);
  if (value === undefined)
    return { problem: `its score is ${clip(JSON.stringify(given), 60)}, and must be ${allowed(output)}` };
  return passed === undefined || passed === value ? { value } : { problem: 'its "pass" and its "score" conflict' };
}

/** Returns no claims if any is malformed: a fraction of only the valid ones would be wrong. */
function claimsIn(listed: Value | undefined): JudgedClaim[] {
  if (!Array.isArray(listed)) return [];
  const claims = listed.flatMap((item) => {
    const [claim, supported] = [field(item, "claim"), truthOf(field(item, "supported"))];
    return typeof claim === "string" && supported !== undefined ? [{ claim, supported }] : [];
  });
  return claims.length === listed.length ? claims : [];
}

function byClaims(claims: JudgedClaim[]): Pick<JudgeVerdict, "score" | "reason"> {
  const unsupported = claims.filter(({ supported }) => !supported).map(({ claim }) => JSON.stringify(clip(claim, 200)));
  const supported = claims.length - unsupported.length;
  const more = unsupported.length > 10 ? ` and ${unsupported.length - 10} more` : "";
  const named = unsupported.length > 0 ? ` Unsupported: ${unsupported.slice(0, 10).join(", ")}${more}` : "";
  return { score: supported / claims.length, reason: `Supported claims: ${supported} of ${claims.length}.${named}` };
}

export function verdictIn(form: Form, object: ValueMap): ParsedReply<JudgeVerdict> {
  const read = readScore(form.output, object);
  if ("problem" in read) return read;
  const stated = clip(asText(object.reason ?? object.reasoning ?? object.explanation ?? "").trim(), 2000);
  const reason = stated || `The judge answered ${JSON.stringify(read.value)} and gave no reason.`;
  const cited = form.cites ? [object.spans ?? []].flat().map(plain) : [];
  const claims = form.claims ? claimsIn(object.claims) : [];
  return { value: { score: read.value, reason, cited, claims, ...(claims.length > 0 && byClaims(claims)) } };
}

/** The reply's form in words, for endpoints without structured output. */
export function formInWords({ output, cites, claims }: Form): string {
  return [
    "Reply with one JSON object and nothing else. Its keys, in this order:",
    claims && '"claims": a list of {"claim": text, "supported": true or false}',
    '"reason": one to three sentences of your own that name what decided it',
    cites && '"spans": the refs of the steps that show it, such as ["s2"], the one at fault first; [] if none does',
    `"score": ${allowed(output)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

const strictObject = (properties: ValueMap): ValueMap => ({
  type: "object",
  properties,
  required: Object.keys(properties),
  additionalProperties: false,
});

/** The score comes last, so that it follows from the reasoning. Bounds are left out: many endpoints reject them. */
export function formAsSchema({ output, cites, claims }: Form): ValueMap {
  const text = { type: "string" };
  const claim = strictObject({ claim: text, supported: { type: "boolean" } });
  return strictObject({
    ...(claims && { claims: { type: "array", items: claim } }),
    reason: text,
    ...(cites && { spans: { type: "array", items: text } }),
    score:
      output.kind === "choices"
        ? { ...text, enum: output.labels }
        : { type: output.kind === "scale" ? "number" : "boolean" },
  });
}

/** A score as a status, a value from 0 to 1 and a label. */
export function measure(
  output: Output,
  score: RawScore,
): { status: "pass" | "fail" | "scored"; value: number | null; label?: string } {
  const statusOf = (passed: boolean | undefined) => (passed === undefined ? "scored" : passed ? "pass" : "fail");
  if (output.kind === "boolean") return { status: statusOf(score === true), value: Number(score) };
  if (output.kind === "scale") {
    const value = (Number(score) - output.min) / (output.max - output.min);
    return { status: statusOf(output.passAt === undefined ? undefined : value >= output.passAt), value };
  }
  const label = String(score);
  const passed = output.passLabels?.includes(label);
  const value = output.values?.get(label) ?? (passed === undefined ? null : Number(passed));
  return { status: statusOf(passed), value, label };
}

import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { InputError } from "../../src/util/errors.js";

/** SPANJUDGE_FUZZ multiplies the runs, and SPANJUDGE_FUZZ_SEED picks other inputs. */
const { SPANJUDGE_FUZZ = "1", SPANJUDGE_FUZZ_SEED = "1" } = process.env;

/** The property of every reader: a result, or an InputError with a message. */
export const fuzz = (runs, inputs, read) =>
  fc.assert(
    fc.asyncProperty(inputs, async (input) => {
      try {
        await read(input);
      } catch (error) {
        if (!(error instanceof InputError && error.message)) throw error;
      }
    }),
    { numRuns: runs * Number(SPANJUDGE_FUZZ), seed: Number(SPANJUDGE_FUZZ_SEED), endOnFailure: true },
  );

const RECORDED = new URL("../fixtures/recorded/", import.meta.url);
export const recorded = readdirSync(RECORDED, { recursive: true })
  .filter((name) => name.endsWith(".pb") && !name.includes("logs"))
  .sort()
  .map((name) => readFileSync(new URL(name, RECORDED)));

export const tracesOf = ({ chunks }) => rawTracesOf(chunks).map((raw) => normalizeTrace(raw));

const place = fc.noBias(fc.nat(2 ** 24));

/** A seed with a few stretches overwritten, inserted or removed. */
export const spliced = (seeds, pieces) =>
  fc
    .tuple(fc.constantFrom(...seeds), fc.array(fc.tuple(place, pieces, fc.nat(9)), { minLength: 1, maxLength: 3 }))
    .map(([seed, edits]) =>
      edits.reduce((bytes, [where, piece, cut]) => {
        const [at, added] = [where % (bytes.length + 1), Buffer.from(piece)];
        return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + (cut > 3 ? added.length : cut))]);
      }, Buffer.from(seed)),
    );

const AWKWARD = String.raw`[null, true, 0, -1, 0.5, 1e308, 1e999, 9007199254740993, "", " ", "*", "$", "__proto__",
  "constructor", "toString", "\u0000", "\ud800", "[", "{}", "[null]", "[[]]", "NaN", "99999999999999999999999", [], {},
  [null], [[]], [{}], {"__proto__": {"a": 1}}, {"toString": 1}, {"constructor": null}, {"length": 1e9},
  {"low": 1e308, "high": 1e308}, {"data": "text"}]`;

function slotsOf(value, slots = []) {
  for (const key of typeof value === "object" && value ? Object.keys(value) : []) {
    slots.push([value, key]);
    slotsOf(value[key], slots);
  }
  return slots;
}

/** A seed with a few values removed, or replaced by awkward ones or by parts of any seed. */
export function grafted(seeds) {
  const parts = seeds.flatMap((seed) => slotsOf(seed)).map(([holder, key]) => holder[key]);
  const graft = fc.oneof(
    fc.constantFrom(undefined, ...JSON.parse(AWKWARD)),
    place.map((at) => parts[at % parts.length]),
  );
  return fc.tuple(place, fc.array(fc.tuple(place, graft), { minLength: 1, maxLength: 3 })).map(([which, edits]) => {
    const value = structuredClone(seeds[which % seeds.length]);
    for (const [where, part] of edits) {
      const slots = slotsOf(value);
      const [holder, key] = slots[where % slots.length] ?? [{}, ""];
      if (part !== undefined || Array.isArray(holder)) holder[key] = structuredClone(part ?? null);
      else delete holder[key];
    }
    return value;
  });
}

/** Text made of a language's own words, and mutations of its sentences. */
export function sentences(seeds, words) {
  const word = fc.constantFrom(...words.split(" "), " ", "\n", "\0", "\ud800", "é");
  return fc.oneof(
    fc.array(word, { maxLength: 8 }).map((all) => all.join("")),
    spliced(seeds, word).map(String),
  );
}

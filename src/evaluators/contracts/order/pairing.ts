import { z } from "zod";
import { both, MAYBE, NO, type Truth, YES } from "../../../query/three-valued-logic.js";
import type { Path, Selection } from "../../../query/types.js";
import type { Certainty } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { candidates } from "../common/scope.js";
import { type Key, keysOf, Partners } from "./same.js";
import { covering, outermost, type Window } from "./windows.js";

export const withinSchema = z
  .number()
  .nonnegative()
  .optional()
  .describe("The maximum number of seconds from the end of the earlier span to the start of the later one.");

/** Finds a subject's partner: a certain one or a possible one, depending on `reading`. */
export type FindPartner = (subject: Span, key: Key, reading: Certainty) => Span | undefined;

/** Indexes the partners by key. The index of the possible ones is built only when a subject lacks a sure one. */
export function partnerFinder<Bucket>(
  partners: Selection,
  paths: readonly Path[],
  prepare: (steps: Span[], reading: Certainty) => Bucket,
  search: (bucket: Bucket, subject: Span, reading: Certainty) => Span | undefined,
): FindPartner {
  const sure = new Partners(partners.matches, paths, (steps) => prepare(steps, "sure"));
  let possible: Partners<Bucket> | undefined;
  const possibleBuckets = (key: Key) => {
    possible ??= new Partners(candidates(partners), paths, (steps) => prepare(steps, "possible"));
    return possible.possiblyEqualTo(key);
  };
  return (subject, key, reading) => {
    for (const bucket of reading === "sure" ? sure.equalTo(key) : possibleBuckets(key)) {
      const found = search(bucket, subject, reading);
      if (found) return found;
    }
    return undefined;
  };
}

/** Finds an earlier partner whose window contains the subject. */
export const earlierPartner = (
  trace: Trace,
  partners: Selection,
  paths: readonly Path[],
  windowOf: (partner: Span, reading: Certainty) => Window,
): FindPartner =>
  partnerFinder(
    partners,
    paths,
    (steps, reading) => outermost(steps.map((step) => windowOf(step, reading))),
    (windows, subject, reading) => covering(trace, windows, subject, reading),
  );

/** Requires a partner for each key of a subject. `gap` says that partners may be missing from the trace. */
export function needsPartner(find: FindPartner, paths: readonly Path[], gap: string | null) {
  const partners: Span[] = [];
  const truthOfKey = (subject: Span, key: Key): Truth => {
    const partner = find(subject, key, "sure");
    if (!partner) return gap || find(subject, key, "possible") ? MAYBE : NO;
    partners.push(partner);
    return YES;
  };
  return {
    /** The partners that were found so far. */
    partners,
    holds: (subject: Span): Truth =>
      keysOf(subject, paths, "subject").reduce<Truth>((truth, key) => both(truth, truthOfKey(subject, key)), YES),
    /** The key that decided the subject's verdict. */
    decidingKey: (subject: Span, truth: Truth): Key =>
      keysOf(subject, paths, "subject").find((key) => truthOfKey(subject, key) === truth) ?? [],
  };
}

/** ` with the same order_id`, or nothing. */
export const withSame = (paths: readonly Path[]): string =>
  paths.length > 0 ? ` with the same ${paths.map((path) => path.label).join(" and ")}` : "";

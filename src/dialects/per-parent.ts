import type { Span } from "../trace/span.js";

/** Computes a fact about a span's children once. Asked anew by each child, it would take quadratic time. */
export function perParent<Fact>(compute: (parent: Span) => Fact): (parent: Span) => Fact {
  const facts = new WeakMap<Span, Fact>();
  return (parent) => {
    if (!facts.has(parent)) facts.set(parent, compute(parent));
    return facts.get(parent) as Fact;
  };
}

import { Unanswerable } from "./inputs.js";
import { errored } from "./outcome.js";

/** The cosine similarity of two embeddings. If they cannot be compared, the check ends as an `error`. */
export function cosineOf(a: readonly number[], b: readonly number[]): number {
  let [ab, aa, bb] = [0, 0, 0];
  for (let index = 0; index < a.length; index++) {
    const x = a[index] ?? 0;
    const y = b[index] ?? 0;
    ab += x * y;
    aa += x * x;
    bb += y * y;
  }
  const cosine = ab / Math.sqrt(aa * bb);
  if (a.length !== b.length || !Number.isFinite(cosine))
    throw new Unanswerable(
      errored("The model's embeddings cannot be compared: they differ in length, or one is all zeros"),
    );
  // Embeddings are precise to about seven digits. Rounding makes equal texts score exactly 1.
  return Math.min(1, Number(cosine.toFixed(6)));
}

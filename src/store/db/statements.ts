import type { Param } from "./database.js";

const PLAIN_VALUES = /VALUES\s+(\(\?(?:, \?)*\))/;

/** Few distinct sizes, so that their prepared statements are reused. */
const BLOCK_SIZES = [128, 32, 8, 1];

const widened = new Map<string, string[]>();

/**
 * Turns a single-row statement into multi-row statements, if its `VALUES` holds only parameters. Otherwise yields one
 * statement per row.
 */
export function* inBlocks(
  text: string,
  rows: readonly (readonly Param[])[],
): Iterable<[text: string, params: readonly Param[]]> {
  const tuple = rows.length > 1 && PLAIN_VALUES.exec(text)?.[1];
  if (!tuple) {
    for (const params of rows) yield [text, params];
    return;
  }
  const texts =
    widened.get(text) ?? BLOCK_SIZES.map((size) => text.replace(PLAIN_VALUES, `VALUES ${Array(size).fill(tuple)}`));
  widened.set(text, texts);
  let from = 0;
  for (const [index, size] of BLOCK_SIZES.entries()) {
    for (; from + size <= rows.length; from += size) {
      const params: Param[] = [];
      for (let row = from; row < from + size; row++) for (const param of rows[row] ?? []) params.push(param);
      yield [texts[index] ?? text, params];
    }
  }
}

/**
 * The due rows that one claim takes: no more once they hold `maxBytes`, and one that was claimed before and never
 * finished alone, as it may be the cause. `attempts` does not count this claim yet.
 */
export function batchOf<Row extends { attempts: number; size: number }>(due: readonly Row[], maxBytes: number): Row[] {
  const batch: Row[] = [];
  let bytes = 0;
  for (const row of due) {
    if (batch.length > 0 && (bytes >= maxBytes || row.attempts > 0 || batch[0]?.attempts)) break;
    batch.push(row);
    bytes += row.size;
  }
  return batch;
}

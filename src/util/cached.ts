/** Caches the result of `read`, or its failure, while it runs and for `ms` after it ends. */
export function cached<T>(ms: number, read: () => Promise<T>): () => Promise<T> {
  let latest: Promise<T> | undefined;
  let staleAt = 0;
  return () => {
    if (latest && performance.now() < staleAt) return latest;
    staleAt = Number.POSITIVE_INFINITY;
    latest = read().finally(() => {
      staleAt = performance.now() + ms;
    });
    return latest;
  };
}

/** The wait that a Retry-After header asks for, in seconds or as a date. Undefined where it says neither. */
export function retryAfterMs(header: string | null | undefined, now: number): number | undefined {
  // A header that a proxy repeats arrives as a list.
  const seconds = /^(\d+(?:\.\d+)?)(?:,|$)/.exec(header ?? "")?.[1];
  // Date.parse would read "-1" as a day in 2001, and so as no wait at all.
  const ms = seconds ? Number(seconds) * 1000 : header?.includes(":") ? Date.parse(header) - now : Number.NaN;
  return Number.isFinite(ms) ? Math.max(0, ms) : undefined;
}

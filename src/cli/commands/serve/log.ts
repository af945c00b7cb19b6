import { type Logger, pino } from "pino";

/** If this many bytes wait for the reader, new lines are dropped rather than kept in memory. */
const MAX_UNWRITTEN_BYTES = 1024 * 1024;
/** A shorter secret could be any word or number in a line. */
const SHORTEST_SECRET = 8;
const URL_PASSWORD = /(:\/\/[^\s:/@"\\]*:)[^\s/"\\]+@/g;

/** JSON lines on standard error. A stream that fails, as on a full disk or a closed pipe, only loses lines. */
export function serviceLog(level: string, secrets: readonly (string | undefined)[]): Logger {
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners("error").on("error", () => {});
  // We never log a secret ourselves. This masks secrets that third-party errors quote.
  const hidden = secrets.flatMap((secret) =>
    secret && secret.length >= SHORTEST_SECRET ? JSON.stringify(secret).slice(1, -1) : [],
  );

  function write(line: string): void {
    if (process.stderr.writableLength > MAX_UNWRITTEN_BYTES) return;
    const safe = hidden.reduce((text, secret) => text.replaceAll(secret, "***"), line);
    try {
      process.stderr.write(safe.replace(URL_PASSWORD, "$1***@"));
    } catch {
      // There is nowhere to report a logging error.
    }
  }
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    { write },
  );
}

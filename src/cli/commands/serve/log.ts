import { type Logger, pino } from "pino";

/** Lines that a reader has not taken are dropped past this, rather than kept in memory. */
const MAX_UNWRITTEN_BYTES = 1024 * 1024;
/** A shorter secret could be any word or number in a line. */
const SHORTEST_SECRET = 8;
const URL_PASSWORD = /(:\/\/[^\s:/@"\\]*:)[^\s/"\\]+@/g;

/** JSON lines on standard error. A stream that fails, as on a full disk or a closed pipe, costs lines and nothing more. */
export function serviceLog(level: string, secrets: readonly (string | undefined)[]): Logger {
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners("error").on("error", () => {});
  // We log no secret. This is for an error of someone else's that quotes one.
  const hidden = secrets.flatMap((secret) =>
    secret && secret.length >= SHORTEST_SECRET ? JSON.stringify(secret).slice(1, -1) : [],
  );

  function write(line: string): void {
    if (process.stderr.writableLength > MAX_UNWRITTEN_BYTES) return;
    const safe = hidden.reduce((text, secret) => text.replaceAll(secret, "***"), line);
    try {
      process.stderr.write(safe.replace(URL_PASSWORD, "$1***@"));
    } catch {
      // There is nowhere left to say so.
    }
  }
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    { write },
  );
}

const WIDTH = 24;
const CLEAR_LINE = "\r\u001b[2K";

/** A bar on a terminal, and nothing anywhere else. */
export function progressBar(total: number, stream: { isTTY?: boolean; write(text: string): unknown }) {
  const draw = (text: string) => stream.isTTY && process.env.TERM !== "dumb" && stream.write(CLEAR_LINE + text);
  let [done, failing] = [0, 0];
  function show(): void {
    const bar = "#".repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, "-");
    draw(`[${bar}] ${done}/${total} runs${failing > 0 ? `, ${failing} failing` : ""}`);
  }
  show();
  return {
    advance(failed: boolean): void {
      done++;
      if (failed) failing++;
      show();
    },
    clear: () => void draw(""),
  };
}

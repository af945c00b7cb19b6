import type { Readable } from "node:stream";

/** The messages of a stdio transport as they were written. `readline` would also split at characters that JSON allows. */
export async function* linesOf(stream: Readable): AsyncIterable<string> {
  let start = "";
  for await (const chunk of stream.setEncoding("utf8") as AsyncIterable<string>) {
    const [first = "", ...rest] = chunk.split("\n");
    start += first;
    for (const next of rest) {
      if (start.trim()) yield start;
      start = next;
    }
  }
  if (start.trim()) yield start;
}

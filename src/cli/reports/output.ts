import { once } from "node:events";
import { printable } from "../../util/phrases.js";

const BLOCK_LENGTH = 64 * 1024;

function* blocksOf(lines: Iterable<string>): Iterable<string> {
  let block = "";
  for (const line of lines) {
    block += `${line}\n`;
    if (block.length < BLOCK_LENGTH) continue;
    yield block;
    block = "";
  }
  yield block;
}

/** Writes to standard output, with backpressure. A reader that closes the pipe early, like `head`, is not an error. */
export async function print(lines: Iterable<string>, to: NodeJS.WritableStream = process.stdout): Promise<void> {
  try {
    for (const block of blocksOf(lines)) if (!to.write(block)) await once(to, "drain");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPIPE") throw error;
  }
}

export const warn = (message: string): void => console.error(`Warning: ${printable(message)}`);

// JSON.stringify does not escape every control character. Escaping the rest does not change the parsed value.
const json = (value: unknown): string => printable(JSON.stringify(value));

/** Yields `{[key]: [...items], ...rest}` with one item per line, because it may exceed the maximum string length. */
export function* jsonLines(key: string, items: Iterable<unknown>, rest: object = {}): Iterable<string> {
  yield `{${json(key)}:[`;
  let previous: string | undefined;
  for (const item of items) {
    if (previous !== undefined) yield `${previous},`;
    previous = json(item);
  }
  if (previous !== undefined) yield previous;
  const others = Object.entries(rest).map(([name, value]) => `,${json(name)}:${json(value)}`);
  yield `]${others.join("")}}`;
}

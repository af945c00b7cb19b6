import { createRequire } from "node:module";
import type * as Snappy from "snappy";
import type { Signal } from "../../otlp/batch.js";
import { InputError } from "../../util/errors.js";

function loadSnappy(): typeof Snappy {
  try {
    return createRequire(import.meta.url)("snappy");
  } catch (cause) {
    const message = `The Snappy binding for ${process.platform}-${process.arch} is missing or does not load. npm installs it as an optional package, so delete node_modules and install again on this machine, with --include=optional.`;
    throw new InputError("no_binding", message, { cause });
  }
}

const { compressSync, uncompressSync } = loadSnappy();

/**
 * Chunks are stored in Snappy's raw format. Agents' spans replay their history, so it cuts them to about a third, and
 * saves more in writing than it costs. Deflate reaches a quarter at seven times the cost.
 */
export const compress = (bytes: Uint8Array): Uint8Array => compressSync(bytes, { copyOutputData: true });

export const decompress = (packed: Uint8Array): Uint8Array =>
  uncompressSync(packed, { asBuffer: true, copyOutputData: true }) as Buffer;

/** A chunk as it is stored. It stays compressed until the thread that decodes it reads `bytes`. */
export class StoredChunk {
  constructor(
    readonly signal: Signal,
    readonly packed: Uint8Array,
  ) {}

  get bytes(): Uint8Array {
    return decompress(this.packed);
  }

  /** The length of `bytes`. Snappy's data starts with it, as a varint. */
  get size(): number {
    let size = 0;
    for (let at = 0; at < 5; at++) {
      const byte = this.packed[at] ?? 0;
      size += (byte & 0x7f) * 128 ** at;
      if (byte < 0x80) break;
    }
    return size;
  }
}

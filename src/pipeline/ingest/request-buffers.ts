import { InputError } from "../../util/errors.js";

/** Counts more bytes as held by one request. Throws where there is no room for them. */
export type Hold = (bytes: number) => void;

/** Bounds the bytes of all requests that are being read, inflated or stored. */
export class RequestBuffers {
  held = 0;

  constructor(private readonly limit: number) {}

  /** What `work` holds is given back when it ends. A request that is alone always has room. */
  async during<T>(work: (hold: Hold) => Promise<T>): Promise<T> {
    let own = 0;
    const release = () => {
      this.held -= own;
      own = 0;
    };
    try {
      return await work((bytes) => {
        if (this.held > own && this.held + bytes > this.limit) {
          // At once, so that of many large requests the last gets through.
          release();
          throw new InputError(
            "buffers_full",
            `Requests under way hold about ${this.limit} bytes. Try again, or raise limits.buffered_bytes.`,
          );
        }
        own += bytes;
        this.held += bytes;
      });
    } finally {
      release();
    }
  }
}

import { InputError } from "../../util/errors.js";

/** Counts more bytes as held by one request. Throws if there is no room for them. */
export type Hold = (bytes: number) => void;

/** Bounds the bytes of all requests that are being read, inflated or stored. */
export class RequestBuffers {
  held = 0;

  constructor(private readonly limit: number) {}

  /** The bytes that `work` holds are released when it ends. The limit does not apply to a request that runs alone. */
  async during<T>(work: (hold: Hold) => Promise<T>): Promise<T> {
    let own = 0;
    const release = () => {
      this.held -= own;
      own = 0;
    };
    try {
      return await work((bytes) => {
        if (this.held > own && this.held + bytes > this.limit) {
          // Release immediately, so that the last of many large requests can succeed.
          release();
          throw new InputError(
            "buffers_full",
            `Requests in progress hold about ${this.limit} bytes. Try again, or raise limits.buffered_bytes.`,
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

/**
 * Decompresses a whole body, and throws if it is damaged. It must call `reserve` for its output before it keeps that
 * output. `reserve` throws once the body is too large.
 */
export type Codec = (packed: Buffer, reserve: (bytes: number) => void) => Uint8Array[] | Promise<Uint8Array[]>;

/** Text is turned into bytes in pieces of about this length. */
const PIECE_LENGTH = 1_000_000;

/**
 * Writes JSON as bytes. A large trace's JSON would not fit in one string, or would fill the heap, and bytes move
 * between threads without a copy.
 */
export class JsonBytes {
  private readonly pieces: Buffer[] = [];
  private text = "";

  raw(text: string): this {
    this.text += text;
    if (this.text.length > PIECE_LENGTH) this.flush();
    return this;
  }

  /** Writes a value as `JSON.stringify` does. Its outer `levels` of lists and maps are written member by member. */
  value(value: unknown, levels: number): this {
    if (levels === 0 || typeof value !== "object" || value === null) return this.raw(JSON.stringify(value) ?? "null");
    if (Array.isArray(value))
      return this.raw("[")
        .items(value, levels - 1)
        .raw("]");
    this.raw("{");
    const entries = Object.entries(value).filter(([, member]) => member !== undefined);
    for (const [index, [key, member]] of entries.entries())
      this.raw(`${index > 0 ? "," : ""}${JSON.stringify(key)}:`).value(member, levels - 1);
    return this.raw("}");
  }

  /** Writes the values with commas between them. */
  items(values: readonly unknown[], levels: number): this {
    for (const [index, value] of values.entries()) this.raw(index > 0 ? "," : "").value(value, levels);
    return this;
  }

  /** The result has an ArrayBuffer of its own, so that it can be transferred. */
  bytes(): Uint8Array<ArrayBuffer> {
    this.flush();
    const all = Buffer.allocUnsafeSlow(this.pieces.reduce((sum, piece) => sum + piece.length, 0));
    let end = 0;
    for (const piece of this.pieces) end += piece.copy(all, end);
    return all;
  }

  private flush(): void {
    this.pieces.push(Buffer.from(this.text));
    this.text = "";
  }
}

/** Three levels reach each span of a trace, and each message of its variables. */
export const jsonBytes = (value: object): Uint8Array<ArrayBuffer> => new JsonBytes().value(value, 3).bytes();

// Some servers drop what does not fit a model's context, and reply as usual. The only sign is the reported token count.

const DENSE = "\\p{sc=Han}";
const UNSPACED = "\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}";
/** Pieces that tokenizers do not join: a word, a few letters of a script without spaces, digits, or punctuation. */
const PIECE = new RegExp(
  [
    `[${DENSE}]{1,3}`,
    `[${UNSPACED}]{1,6}`,
    `[^\\p{L}\\p{N}\\n]?(?![${DENSE}${UNSPACED}])[\\p{L}\\p{M}]{1,24}`,
    "\\p{N}{1,3}",
    " ?[^\\s\\p{L}\\p{N}]{1,256}",
  ].join("|"),
  "gu",
);
/** No model's context is smaller. A lower count is a placeholder, as from a gateway that does not count. */
const SMALLEST_CONTEXT = 250;
/** Leaves room for a tokenizer that is better than any we know. */
const MARGIN = 0.7;

/** Overestimates on purpose: English averages about four bytes per token. */
export const estimateTokens = (texts: readonly string[]): number =>
  texts.reduce((sum, text) => sum + Math.ceil(Buffer.byteLength(text) / 3) + 4, 0);

/** Underestimates on purpose. It is also never above the estimate of a gateway that counts four bytes per token. */
export function fewestTokens(texts: readonly string[]): number {
  let [pieces, bytes] = [0, 0];
  for (const text of texts) {
    bytes += Buffer.byteLength(text);
    for (const _ of text.matchAll(PIECE)) pieces++;
  }
  return Math.min(pieces, Math.floor(bytes / 4));
}

/** Context sizes are powers of two, and a server may count two special tokens more or less. */
export const isContextSize = (tokens: number): boolean =>
  tokens >= SMALLEST_CONTEXT && Math.abs(tokens - 2 ** Math.round(Math.log2(tokens))) <= 2;

/** Whether a server that counted this many tokens must have dropped a part of the texts. */
export function readOnlyPart(texts: readonly string[], counted: number): boolean {
  if (counted < SMALLEST_CONTEXT) return false;
  if (isContextSize(counted)) return counted < fewestTokens(texts);
  // Some gateways count four characters per token, which is far too few for Chinese.
  const byCharacters = texts.reduce((sum, text) => sum + Math.floor(text.length / 4), 0);
  return counted < Math.min(fewestTokens(texts) * MARGIN, byCharacters * 0.95);
}

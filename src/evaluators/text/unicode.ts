/** Scripts that are written without spaces, as the inside of a character class. */
export const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ー\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;

/** Normalising sorts each run of combining marks in quadratic time, so long runs are broken up, as UAX #15 advises. */
const streamSafe = (text: string): string =>
  text.replace(/[\p{M}\uff9e\uff9f]{30}(?=[\p{M}\uff9e\uff9f])/gu, "$&\u034f");

export const nfc = (text: string): string => streamSafe(text).normalize("NFC");
export const nfkc = (text: string): string => streamSafe(text).normalize("NFKC");

/** JavaScript has no case folding. Going through upper case turns ß into ss. The removed dot comes from Turkish İ. */
export const foldCase = (text: string): string =>
  nfc(text.toLowerCase().toUpperCase().toLowerCase().replaceAll("ς", "σ").replaceAll("i\u0307", "i"));

/** Normalises typography: one kind of quotation mark, hyphen and space, and no subscripts. */
export const plainly = (text: string): string =>
  nfkc(text.replace(/["`´«»‘-‟′″‹›「-』＂]/g, "'"))
    .replace(/[\u00ad\u200b\u2060]/g, "")
    .replace(/[‐-―−]/g, "-")
    .replace(/~([\p{L}\p{N}]{1,8})~/gu, "$1")
    .replace(/\s+/g, " ");

const DIGIT = /\p{Nd}/u;
const digitValues = new Map<string, string>([
  // The Arabic decimal and thousands separators.
  ["\u066b", "."],
  ["\u066c", ","],
]);

/** Unicode encodes every script's digits as a run from 0 to 9, and some runs are adjacent. */
function asciiDigit(digit: string): string {
  const code = digit.codePointAt(0) ?? 0;
  let first = code;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  const value = String((code - first) % 10);
  digitValues.set(digit, value);
  return value;
}

/** Writes the numbers of every script in ASCII. NFKC does so only for full-width and mathematical digits. */
export const withAsciiDigits = (text: string): string =>
  text.replace(/[^\P{Nd}0-9]|[\u066b\u066c]/gu, (digit) => digitValues.get(digit) ?? asciiDigit(digit));

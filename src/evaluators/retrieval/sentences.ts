/** The segmenter takes quadratic time, and an embedding model's input length is limited. */
const WINDOW = 2000;

/** A long run without a letter or digit, such as blank lines. Each of those lines would become a segment. */
const FILLER = /(?<=[^\p{L}\p{N}]{8})[^\p{L}\p{N}]{24,10000}/gu;

let segmenter: Intl.Segmenter | undefined;

/** A line break before a lower-case letter is a wrapped line, and ends no sentence. */
const unwrapped = (text: string): string =>
  text.replace(/(?<![\r\n])\r?\n(?=[ \t]{0,8}\p{Ll})/gu, (end) => " ".repeat(end.length));

/** Yields the sentences of a text. A sentence that is longer than the window is split into pieces. */
export function* sentencesIn(given: string): Generator<string> {
  segmenter ??= new Intl.Segmenter("und", { granularity: "sentence" });
  const text = given.replace(FILLER, " ");
  for (let start = 0; start < text.length; ) {
    const segments = [...segmenter.segment(unwrapped(text.slice(start, start + WINDOW)))];
    if (start + WINDOW < text.length && segments.length > 1) segments.pop();
    for (const { segment } of segments) {
      start += segment.length;
      if (/[\p{L}\p{N}]/u.test(segment)) yield segment.replace(/\s+/g, " ").trim().toWellFormed();
    }
  }
}

/** Above this length, V8's built-in search can take O(n * m) time. */
const LONGEST_NATIVE_PART = 250;

/** `text.includes(part)` in linear time (Knuth, Morris and Pratt). */
export function includes(text: string, part: string): boolean {
  if (part.length > text.length) return false;
  if (part.length <= LONGEST_NATIVE_PART) return text.includes(part);
  const borders = new Uint32Array(part.length);
  const extend = (matched: number, code: number): number => {
    let length = matched;
    while (length > 0 && part.charCodeAt(length) !== code) length = borders[length - 1] ?? 0;
    return part.charCodeAt(length) === code ? length + 1 : 0;
  };
  for (let at = 1; at < part.length; at++) borders[at] = extend(borders[at - 1] ?? 0, part.charCodeAt(at));
  let matched = 0;
  for (let at = 0; at < text.length && matched < part.length; at++) matched = extend(matched, text.charCodeAt(at));
  return matched === part.length;
}

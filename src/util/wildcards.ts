function patternMatcher(pattern: string): (name: string) => boolean {
  const [first = "", ...middle] = pattern.split("*");
  const last = middle.pop();
  if (last === undefined) return (name) => name === pattern;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const piece of middle) {
      at = name.indexOf(piece, at);
      if (at === -1) return false;
      at += piece.length;
    }
    return name.length - last.length >= at && name.endsWith(last);
  };
}

/** Whether a name matches one of the patterns, in which `*` matches any sequence of characters. */
export function nameMatcher(patterns: readonly string[]): (name: string) => boolean {
  const matchers = patterns.map(patternMatcher);
  const [only] = matchers;
  if (only && matchers.length === 1) return only;
  return (name) => matchers.some((matches) => matches(name));
}

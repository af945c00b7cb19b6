/** The lines of a Markdown text, with fenced code replaced by blank lines. */
export function linesOutsideCode(text: string): string[] {
  let open: string | undefined;
  return text.split(/\r\n?|\n/).map((line) => {
    const fence = /^\s*(`{3,}|~{3,})/.exec(line)?.[1];
    if (open !== undefined) {
      if (fence?.startsWith(open) && line.trim() === fence) open = undefined;
      return "";
    }
    if (fence === undefined || line.trim().slice(fence.length).includes("`")) return line;
    open = fence;
    return "";
  });
}

/** Each run of lines that begin with `>`, without the `>` markers. Empty quotes are left out. */
export function blockQuotes(text: string): string[][] {
  const quotes: string[][] = [];
  let inQuote = false;
  for (const line of linesOutsideCode(text)) {
    const marks = /^\s*>[>\s]*/.exec(line)?.[0];
    if (marks && !inQuote) quotes.push([]);
    if (marks) quotes.at(-1)?.push(line.slice(marks.length));
    inQuote = marks !== undefined;
  }
  return quotes.filter((lines) => lines.some((line) => line !== ""));
}

/** The members of a valid JSON object, each as the text that was written, so that no number is rounded. */
export function membersOf(object: string): Map<string, string> {
  const members = new Map<string, string>();
  let [depth, start, colon, inString] = [0, object.indexOf("{") + 1, -1, false];
  for (let at = start; at < object.length && depth >= 0; at++) {
    const char = object[at];
    if (inString && char === "\\") at++;
    else if (char === '"') inString = !inString;
    else if (inString) continue;
    else if (char === "{" || char === "[") depth++;
    else if (char === "}" || char === "]") depth--;
    else if (depth === 0 && char === ":") colon = at;
    if (colon > start && !inString && (depth < 0 || (depth === 0 && char === ","))) {
      members.set(JSON.parse(object.slice(start, colon)), object.slice(colon + 1, at));
      start = at + 1;
    }
  }
  return members;
}

const objectOf = (members: Map<string, string>): string =>
  `{${[...members].map(([name, text]) => `${JSON.stringify(name)}:${text}`).join(",")}}`;

/** A request without some of its `params`. */
export function withoutParams(request: string, names: readonly string[]): string {
  const members = membersOf(request);
  const params = membersOf(members.get("params") ?? "{}");
  for (const name of names) params.delete(name);
  return objectOf(members.set("params", objectOf(params)));
}

import { isMap, REDACTED, type Value } from "../../util/value.js";
import { DIALECTS } from "../registry.js";

/** Spellings that many scrubbers share. A row of stars is how the OpenTelemetry Collector masks a value. */
const COMMON = [
  /[[<](?:REDACTED|[Rr]edacted|MASKED|[Mm]asked|FILTERED|Filtered|SCRUBBED)(?:[_: -][\w .-]{1,40})?[\]>]/,
  /^\*{3,}$/,
  /(?<=")\*{3,}(?=")/,
];

const MARKER = new RegExp(
  [...COMMON, ...DIALECTS.flatMap(({ markers }) => markers?.redactions ?? [])].map(({ source }) => source).join("|"),
  "g",
);

/** Replaces other tools' redaction markers with ours, which every check treats as unknown content. */
export function withStandardRedactions<Given extends Value | undefined>(value: Given): Given {
  if (typeof value === "string") return value.replace(MARKER, REDACTED) as Given;
  if (Array.isArray(value)) {
    const items = value.map(withStandardRedactions);
    return items.some((item, index) => item !== value[index]) ? (items as Given) : value;
  }
  if (!isMap(value)) return value;
  let changed: Map<string, Value> | undefined;
  for (const key in value) {
    const inner = withStandardRedactions(value[key] ?? null);
    if (inner === (value[key] ?? null)) continue;
    changed ??= new Map(Object.entries(value));
    changed.set(key, inner);
  }
  return changed ? (Object.fromEntries(changed) as Given) : value;
}

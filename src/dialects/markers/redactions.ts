import { isMap, REDACTED, type Value } from "../../util/value.js";
import { DIALECTS } from "../registry.js";

/** Spellings that many scrubbers share. */
const COMMON = /[[<](?:REDACTED|[Rr]edacted|MASKED|[Mm]asked|FILTERED|Filtered|SCRUBBED)(?:[_: -][\w .-]{1,40})?[\]>]/;
/** How the OpenTelemetry Collector masks a value. */
const STARS = /\*\*\*+/;

const anyOf = (patterns: readonly RegExp[]): string => patterns.map(({ source }) => source).join("|");
const inText = anyOf([COMMON, ...DIALECTS.flatMap(({ markers }) => markers?.redactions ?? [])]);
const asValue = anyOf([STARS, ...DIALECTS.flatMap(({ markers }) => markers?.redactedValues ?? [])]);

// All content is searched. Without anchors and look-behinds, V8 skips through it several times as fast.
const MARKER = new RegExp(`${inText}|"(?:${asValue})"`, "g");
const WHOLE_VALUE = new RegExp(`^(?:${asValue})$`);

const standard = (marker: string): string => (marker.startsWith('"') ? `"${REDACTED}"` : REDACTED);

/** Replaces other tools' redaction markers with ours, which every check treats as unknown content. */
export function withStandardRedactions<Given extends Value | undefined>(value: Given): Given {
  if (typeof value === "string") return (WHOLE_VALUE.test(value) ? REDACTED : value.replace(MARKER, standard)) as Given;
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

import { isMap, REDACTED, type Value } from "../../util/value.js";
import { DIALECTS } from "../registry.js";

const anyCase = (...words: string[]): string =>
  words.flatMap((word) => [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)]).join("|");

/** What scrubbers write in brackets. Words that also have an everyday sense take fewer additions: "[Filtered views]" is text. */
const LABELS = [
  String.raw`(?:REDACTED|MASKED|FILTERED|${anyCase("redacted", "scrubbed")})(?:[_: -][\w .-]{1,40})?`,
  String.raw`(?:${anyCase("masked", "filtered", "omitted")})(?:(?:[_:-]| by | for | due to )[\w .-]{1,40})?`,
  String.raw`[A-Za-z][\w ]{0,30}[_ -](?:${anyCase("redacted", "scrubbed")}|MASKED)`,
  `(?:${anyCase("content", "data", "value", "text")}|PII)[_ ](?:${anyCase("masked", "omitted", "hidden", "removed")})`,
];

/** Spellings that many scrubbers share. */
const COMMON = [
  // Our own marker comes first, so that the bare word is not found inside it.
  /\[REDACTED\]/,
  // A bracket that "(" follows is a Markdown link.
  new RegExp(String.raw`[[<](?:${LABELS.join("|")})(?:>|\](?!\())`),
  /\*{1,5}(?:REDACTED|MASKED)\*{1,5}|\*{3}(?:redacted|masked)\*{3}/,
  /REDACTED\b(?<!\wREDACTED)/,
  // The Collector's mask in place of a word. Bold text, a rule and a card shown as "**** 1234" are text.
  /\*{4}(?<=(?:^|[ "'=:(])\*{4})(?<!\* \*{4})(?![*\w]|[ -][*\d])/,
];
/** Masks only where they are the whole value: `[hidden]` is also a CSS selector. */
const WHOLE_VALUES = [/\*\*\*+/, new RegExp(String.raw`[[<](?:${anyCase("hidden", "removed", "censored")})[\]>]`)];

/** Presidio's built-in entities. A name of the app's own, such as `<ORDER_ID>`, is a placeholder unless one of these is near. */
const PRESIDIO =
  /<(?:PERSON|LOCATION|EMAIL_ADDRESS|PHONE_NUMBER|CREDIT_CARD|IBAN_CODE|IP_ADDRESS|DATE_TIME|NRP|CRYPTO|MEDICAL_LICENSE|UK_NHS|US_(?:SSN|ITIN|PASSPORT|BANK_NUMBER|DRIVER_LICENSE))(?:_\d{1,4})?>/;
const ENTITY = /<[A-Z][A-Z\d_]{2,40}>/g;
const CLOSING_TAG = /<\/[A-Z][A-Z\d_]{2,40}>/g;

function withoutEntities(text: string): string {
  if (!text.includes("<") || !PRESIDIO.test(text)) return text;
  const elements = new Set(text.match(CLOSING_TAG)?.map((tag) => tag.replace("/", "")));
  return text.replace(ENTITY, (tag) => (elements.has(tag) ? tag : REDACTED));
}

const anyOf = (patterns: readonly RegExp[]): string => patterns.map(({ source }) => source).join("|");
const inText = anyOf([...DIALECTS.flatMap(({ markers }) => markers?.redactions ?? []), ...COMMON]);
const asValue = anyOf([...WHOLE_VALUES, ...DIALECTS.flatMap(({ markers }) => markers?.redactedValues ?? [])]);

// All content is searched. If no alternative starts with an anchor or a look-behind, V8 skips through it several times as fast.
const MARKER = new RegExp(`${inText}|"(?:${asValue})"`, "g");
const WHOLE_VALUE = new RegExp(`^(?:${asValue})$`);

const standard = (marker: string): string => (marker.startsWith('"') ? `"${REDACTED}"` : REDACTED);

/** Replaces other tools' redaction markers with ours, which every check treats as unknown content. */
export function withStandardRedactions<Given extends Value | undefined>(value: Given): Given {
  if (typeof value === "string")
    return (WHOLE_VALUE.test(value) ? REDACTED : withoutEntities(value.replace(MARKER, standard))) as Given;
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

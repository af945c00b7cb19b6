import { isIPv6 } from "node:net";
import { nfkc, withAsciiDigits } from "../unicode.js";

/** In search order. Text that matches one type is removed before the later types are searched. */
export const PII_TYPES = ["secret", "email", "iban", "credit_card", "ssn", "ip_address", "phone"] as const;
export type PiiType = (typeof PII_TYPES)[number];

/** Every quantifier in this file is bounded, so that a search is linear in the text. */
interface Detector {
  pattern: RegExp;
  /** `before` is the text just before the match. */
  confirm?(match: string, before: string): boolean;
}

const LOOK_BACK = 40;
const UUID = /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/gi;

/** Matches a label before a value, made from one of the words, as in `Order no. ` or `"order_id": "`. */
const label = (words: string): RegExp =>
  new RegExp(
    `(?<![a-z])(?:${words})(?:[\\s_"'*:=#.-]{0,4}(?:number|num|no|nr|id|code|is|was|at|on)){0,3}[\\s"'*:=#.\`]{0,6}$`,
    "i",
  );

const REFERENCE = label(
  "order|invoice|tracking|ticket|ref|reference|booking|confirmation|case|serial|sku|part|isbn|ean|imei|transaction|timestamp",
);
const VERSION = label("v|ver|version|build|release|firmware|section|clause");
const PHONE = label("phone|telephone|tel|mobile|cell|fax|whatsapp|(?:call|text|reach) (?:me|us|him|her|them)");
const SSN = label("ssn|social security");
const ADDRESS = /\b(?:ip|ipv4|address|host|server|dns|gateway|ping)\b|\/\/$/i;

const digitsOf = (text: string): string => text.replace(/\D/g, "");
const hasDigits = (text: string, min: number, max: number): boolean =>
  digitsOf(text).length >= min && digitsOf(text).length <= max;

/** A number that is not part of a longer word, code, amount or number. */
const standalone = (body: string): RegExp =>
  new RegExp(`(?<![\\w#$€£¥+]|\\w-|\\d[.,](?=\\d{1,3}\\b)|\\d\\.)(?:${body})(?!\\w|[-.]\\d)`, "g");

/** Prefixes and lengths: Visa, Mastercard, American Express, Discover, UnionPay, JCB and Diners Club. */
const ISSUED =
  /^(?:4\d{12}(?:\d{3}){0,2}|5[1-5]\d{14}|2(?:22[1-9]|2[3-9]\d|[3-6]\d\d|7[01]\d|720)\d{12}|3[47]\d{13}|6(?:011|4[4-9]\d|[25]\d\d)\d{12,15}|35(?:2[89]|[3-8]\d)\d{12,15}|3(?:0[0-5]|[689]\d)\d{11}(?:\d\d)?)$/;

function isCard(match: string): boolean {
  const digits = digitsOf(match);
  if (!ISSUED.test(digits)) return false;
  const weighted = [...digits].reverse().map((digit, place) => Number(digit) * (1 + (place % 2)));
  return weighted.reduce((sum, value) => sum + (value > 9 ? value - 9 : value), 0) % 10 === 0;
}

const IBAN_COUNTRIES: Record<number, string> = {
  15: "NO",
  16: "BE",
  18: "DK FI FK FO GL NL SD",
  19: "MK SI",
  20: "AT BA EE KZ LT LU MN XK",
  21: "CH HR LI LV",
  22: "BG BH CR DE GB GE IE ME RS VA",
  23: "AE GI IL IQ OM SO TL",
  24: "AD CZ ES MD PK RO SA SE SK TN VG",
  25: "LY PT ST",
  26: "IS TR",
  27: "BI DJ FR GR IT MC MR SM",
  28: "AL AZ BY CY DO GT HN HU LB NI PL SV",
  29: "BR EG PS QA UA",
  30: "JO KW MU YE",
  31: "MT SC",
  32: "LC",
  33: "RU",
};

const IBANS = Object.entries(IBAN_COUNTRIES).map(
  ([length, countries]) => `(?:${countries.replaceAll(" ", "|")})\\d\\d(?:[ -]?[A-Z\\d]){${Number(length) - 4}}`,
);

function isIban(match: string): boolean {
  const compact = match.replace(/[ -]/g, "");
  const values = [...compact.slice(4), ...compact.slice(0, 4)].map((char) => Number.parseInt(char, 36));
  return values.reduce((rest, value) => (rest * (value > 9 ? 100 : 10) + value) % 97, 0) === 1;
}

function isPersonalIPv4(match: string, before: string): boolean {
  if (match.split(".").some((part) => Number(part) > 255 || /^0\d/.test(part))) return false;
  if (/^(?:0|127|255)\./.test(match) || VERSION.test(before) || /(?:[A-Z]\w{1,20}\/|==)$/.test(before)) return false;
  // 1.2.3.4 is more often a version.
  return match.length > 7 || ADDRESS.test(before);
}

const isDateOrAmount = (text: string): boolean =>
  /^(?:\d{4}([-./])\d\d?\1\d\d?|\d\d?([-./])\d\d?\2\d{4})(?: |$)|^\+?(?:\d{1,15}\.\d{1,4}|\d{1,3}(?:\.\d{3}){1,5})$/.test(
    text,
  );

const DETECTORS: Record<PiiType, Detector[]> = {
  secret: [
    {
      pattern:
        /(?<![\w-])(?:sk-[\w-]{20,200}|[sr]k_(?:live|test)_\w{16,200}|gh[pousr]_\w{36,200}|github_pat_\w{22,200}|glpat-[\w-]{20,200}|xox[abprs]-[\w-]{10,200}|AIza[\w-]{35}|(?:hf|npm|gsk)_[A-Za-z\d]{30,200})/g,
      // Not a placeholder or a slug, such as sk-your-api-key-goes-here.
      confirm: (match) => (match.match(/[A-Za-z\d]{12,200}/g) ?? []).some((run) => /\d|[a-z][A-Z]/.test(run)),
    },
    { pattern: /\b(?:AKIA|ASIA)[A-Z\d]{16}\b|-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----/g },
    { pattern: /(?<![\w-])eyJ[\w-]{8,2000}\.eyJ[\w-]{8,8000}\.[\w-]{8,2000}/g },
  ],
  email: [
    {
      pattern: /[\p{L}\p{N}_+-]@(?:[\p{L}\p{N}-]{1,63}\.){1,8}\p{L}{2,24}/gu,
      confirm: (match, before) => !/\.(?:png|jpe?g|gif|svg|webp)$/i.test(match) && !/\bgit@/.test(before + match),
    },
  ],
  iban: [{ pattern: new RegExp(`\\b(?:${IBANS.join("|")})\\b`, "gi"), confirm: isIban }],
  credit_card: [
    String.raw`\d{13,19}`,
    String.raw`[2-6]\d{3}([ .-])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5})`,
    String.raw`[346]\d{3}([ -])(?:\d{4}\1){3}\d{3}`,
  ].map((body) => ({
    pattern: standalone(body),
    confirm: (match, before) => isCard(match) && !REFERENCE.test(before),
  })),
  ssn: [
    {
      pattern: standalone(String.raw`(?!000|666|9)\d{3}([ -]?)(?!00)\d\d\1(?!0000)\d{4}`),
      confirm: (match, before) => (match.includes("-") ? !REFERENCE.test(before) : SSN.test(before)),
    },
  ],
  ip_address: [
    { pattern: /(?<!\w|\d\.)\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\d)/g, confirm: isPersonalIPv4 },
    {
      pattern: /(?<![\w:])[\da-f]{4}(?::[\da-f]{0,4}){2,7}(?<!:)(?!\w)/gi,
      confirm: (match) => /^[23f]/i.test(match) && /\d/.test(match) && isIPv6(match),
    },
  ],
  phone: [
    {
      pattern: /(?<![\w+])\+[1-9](?:[ .()-]{0,2}\d){7,14}(?!\w)/g,
      confirm: (match) => !isDateOrAmount(match) && hasDigits(match, 10, 15),
    },
    {
      pattern: standalone(String.raw`(?:1[ .-])?(?:\([2-9]\d\d\) ?|[2-9]\d\d[ .-])\d{3}[ .-]\d{4}`),
      confirm: (_, before) => !REFERENCE.test(before),
    },
    {
      pattern: standalone(
        String.raw`(?<!\d )(?:\(0[1-9]\d{0,3}\) ?|0[1-9]\d{0,3}[ .-])\d{2,8}(?:[ .-]\d{2,4}){0,3}(?! \d)`,
      ),
      confirm: (match, before) => hasDigits(match, 10, 11) && !isDateOrAmount(match) && !REFERENCE.test(before),
    },
    {
      pattern: /(?<![\w+])[+(]?\d(?:[ .()-]{0,2}\d){6,14}(?!\w)/g,
      confirm: (match, before) => PHONE.test(before) && !isDateOrAmount(match),
    },
  ],
};

/** The type of each item of personal data in the text. The items themselves never leave this file. */
export function findPii(text: string): PiiType[] {
  const found: PiiType[] = [];
  // JSON is searched as text, because its keys label its numbers. Escapes are decoded, because they could hide an item.
  const unescaped = text.replace(/\\u([\da-f]{4})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  let rest = withAsciiDigits(nfkc(unescaped))
    .replace(/\p{Cf}/gu, "")
    .replace(/[‐-―−]/g, "-")
    .replace(/\\[nrt]/g, "\n")
    .replace(UUID, (uuid, at: number, all: string) => (all[at + uuid.length] === "@" ? uuid : "\n"));
  for (const type of PII_TYPES) {
    for (const { pattern, confirm } of DETECTORS[type]) {
      let [kept, copied] = ["", 0];
      for (const { 0: match, index } of rest.matchAll(pattern)) {
        if (confirm && !confirm(match, rest.slice(Math.max(0, index - LOOK_BACK), index))) continue;
        found.push(type);
        kept += `${rest.slice(copied, index)}\n`;
        copied = index + match.length;
      }
      rest = kept + rest.slice(copied);
    }
  }
  return found;
}

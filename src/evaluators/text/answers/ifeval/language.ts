import { folded, wordsOf } from "../tokens.js";

const SAMPLE_LENGTH = 20_000;

/** The languages of each script. If a script lists only one, text in that script is assumed to be in that language. */
const SCRIPTS = Object.entries({
  Latin: "en de fr es it pt nl fi sw vi pl tr id sv da no cs ro hu",
  Cyrillic: "ru uk bg",
  Arabic: "ar fa ur",
  Devanagari: "hi mr ne",
  Han: "zh",
  Hangul: "ko",
  Thai: "th",
  Greek: "el",
  Hebrew: "he",
  Bengali: "bn",
  Gujarati: "gu",
  Gurmukhi: "pa",
  Kannada: "kn",
  Malayalam: "ml",
  Tamil: "ta",
  Telugu: "te",
}).map(([script, codes]) => ({ letters: new RegExp(`\\p{sc=${script}}`, "gu"), codes: codes.split(" ") }));

const COMMON_WORDS = new Map(
  Object.entries({
    en: "the and of to is that it with for this are you was not have be",
    de: "der die das und ist nicht ein eine ich mit zu den auf sie von für",
    fr: "le les et est une des du pas dans pour vous je qui sur avec ce",
    es: "el los las y es una por con para del pero muy su al lo más",
    it: "il di che è non per gli della sono con una più questo anche nel",
    pt: "os não uma é do da em com para você são mais dos muito ao",
    nl: "het een van en niet dat ik zijn voor met op ook maar",
    fi: "ja on ei että se oli hän mutta ovat myös kun tämä",
    sw: "na ya wa kwa ni za katika kuwa hii cha lakini sana",
    vi: "và của là không có được những một trong cho người này",
    ru: "и что это не как он был очень его из но мы вы я",
    uk: "і що це не як він був дуже його з але ми ви та є",
    bg: "и че това не като той е много от се да са ще за",
    ar: "في من على إلى أن هذا التي الذي عن هذه كان مع",
    fa: "است در به از که این را با برای یک می",
    ur: "ہے میں کی کے اور سے کا ہیں یہ نہیں کو",
    hi: "है और में की के से हैं यह नहीं का एक",
    mr: "आहे आणि आहेत हे या मध्ये नाही व ते एक",
    ne: "छ र छन् यो पनि हो लागि भएको गर्न एक",
  }).map(([code, words]) => [code, new Set(words.split(" "))]),
);

/** The language whose common words clearly lead, if any does. */
function byCommonWords(text: string, codes: readonly string[]): string | undefined {
  const words = wordsOf(text);
  const [best, second] = codes
    .map((code) => {
      const hits = words.filter((word) => COMMON_WORDS.get(code)?.has(word));
      return { code, hits: hits.length, kinds: new Set(hits).size };
    })
    .sort((a, b) => b.hits - a.hits);
  if (!best || best.kinds < 3 || best.hits < words.length / 8) return undefined;
  return best.hits >= 1.5 * (second?.hits ?? 0) ? best.code : undefined;
}

/** Whether the text is in the language with this ISO 639-1 code. Undefined if that cannot be determined. */
export function isInLanguage(whole: string, code: string): boolean | undefined {
  const text = folded(whole.slice(0, SAMPLE_LENGTH));
  const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  const majority = count(/[\p{L}\p{M}]/gu) * 0.6;
  const kana = count(/[\p{sc=Hiragana}\p{sc=Katakana}]/gu);
  if (kana > majority / 6 && kana + count(/\p{sc=Han}/gu) > majority) return code === "ja";
  const script = SCRIPTS.find(({ letters }) => count(letters) > majority);
  if (!script || majority === 0) return undefined;
  if (!script.codes.includes(code)) {
    const isKnown = code === "ja" ? !script.codes.includes("zh") : SCRIPTS.some(({ codes }) => codes.includes(code));
    return isKnown ? false : undefined;
  }
  if (script.codes.length === 1) return true;
  const found = byCommonWords(text, script.codes);
  return found && (COMMON_WORDS.has(code) || found === "en") ? found === code : undefined;
}

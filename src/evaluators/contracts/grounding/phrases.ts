import { unwrapJson } from "../../../util/json.js";
import { isMap, type Value } from "../../../util/value.js";
import { remembered } from "../common/collections.js";

/**
 * A longer phrase is matched by its first words. That limits the cost of a search, and also matches a truncated copy.
 */
const MAX_WORDS = 40;

// Scripts without spaces are split into single characters. In other scripts a word continues through a hyphen next to a
// digit (A-1001), a point between digits (42.50) and an @, so that part of an id or amount never matches as the whole.
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}`;
const LETTER = String.raw`(?:(?![${UNSPACED}])[\p{L}\p{N}\p{M}_])`;
const JOINT = String.raw`(?:-(?=\d)|(?<=\d)-|(?<=\d)\.(?=\d)|@|\.(?=[\w.+-]{1,64}@))`;
const WORD = new RegExp(`[${UNSPACED}]|${LETTER}{1,512}(?:${JOINT}${LETTER}{1,512}){0,32}`, "gu");

const JSON_ESCAPE = /\\(?:u([\da-f]{4})|[nrt])/gi;
const THOUSANDS = /(?<![\d,.])[1-9]\d{0,2}(?:,\d{3}){1,6}(?!,?\d)/g;
const DATE_BEFORE_TIME = /(\d{4}-\d\d-\d\d)t(?=\d)/g;
const DECIMAL = /^\d{1,20}\.\d{1,20}$/;

function wordsOf(text: string): string[] {
  const plain = text
    .replace(JSON_ESCAPE, (_, code?: string) => (code ? String.fromCharCode(Number.parseInt(code, 16)) : " "))
    .normalize("NFKC")
    .toLowerCase()
    .replace(THOUSANDS, (number) => number.replaceAll(",", ""))
    .replace(DATE_BEFORE_TIME, "$1 ");
  return (plain.match(WORD) ?? []).map((word) => (DECIMAL.test(word) ? word.replace(/\.?0+$/, "") : word));
}

/** The strings and numbers in a value, including those in JSON-encoded strings, and optionally its keys. */
export function textsIn(value: Value, withKeys: boolean): string[] {
  const texts: string[] = [];
  const pending = [value];
  for (const item of pending) {
    const opened = unwrapJson(item);
    if (typeof opened === "string" || typeof opened === "number") texts.push(String(opened));
    else if (Array.isArray(opened)) for (const inner of opened) pending.push(inner);
    else if (isMap(opened)) {
      for (const [key, inner] of Object.entries(opened)) {
        if (withKeys) texts.push(key);
        pending.push(inner);
      }
    }
  }
  return texts;
}

/** A trie node that represents a sequence of words. Equal phrases are the same object. */
export interface Phrase {
  readonly next: Map<string, Phrase>;
  sought: boolean;
}

const newPhrase = (): Phrase => ({ next: new Map(), sought: false });

/** Looks for many phrases at once, by whole words, whatever the case, spacing and punctuation between them. */
export class Phrases {
  private readonly root = newPhrase();
  /** A cache of search results. Every prompt repeats the history, so most texts occur many times. */
  private readonly searched = new Map<string, Phrase[]>();

  /** Adds a phrase to look for. Call it before any search. Returns undefined for a text without words. */
  add(text: string): Phrase | undefined {
    let phrase = this.root;
    for (const word of wordsOf(text).slice(0, MAX_WORDS)) phrase = remembered(phrase.next, word, newPhrase);
    if (phrase === this.root) return undefined;
    phrase.sought = true;
    return phrase;
  }

  /** The added phrases that occur anywhere in a value. */
  foundIn(value: Value | undefined): Phrase[] {
    if (value === undefined) return [];
    const search = () => [...new Set(textsIn(value, true).flatMap((text) => this.scan(text)))];
    return typeof value === "string" ? remembered(this.searched, value, search) : search();
  }

  private scan(text: string): Phrase[] {
    const words = wordsOf(text);
    const found = new Set<Phrase>();
    for (let start = 0; start < words.length; start++) {
      let phrase: Phrase | undefined = this.root;
      for (let at = start; phrase && at < words.length; at++) {
        phrase = phrase.next.get(words[at] ?? "");
        if (phrase?.sought) found.add(phrase);
      }
    }
    return [...found];
  }
}

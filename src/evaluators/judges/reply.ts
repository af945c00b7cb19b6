import { withoutThinking } from "../../dialects/payloads/thinking.js";
import { closingQuote, tryParseJson } from "../../util/json.js";
import { asText, isMap, type Value, type ValueMap } from "../../util/value.js";

export type ParsedReply<T> = { value: T } | { problem: string };

const VERDICT_KEYS = ["score", "pass"];
const FORM = 'one JSON object with "reason" and "score"';
const THOUGHTS_END = /<\/(?:(?:seed:)?think|thinking|thought|reasoning)>|\[\/THINK\]|◁\/think▷/i;
const THOUGHTS_START = /<(?:seed:)?think>|\[THINK\]|◁think▷/i;
const COLON = /\s*:/y;
const CLOSER = /\s*[}\]]/y;

function follows(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/** The object that opens at `start`, without trailing commas and with line breaks in its strings escaped. */
function objectAt(text: string, start: number): { json: string; end: number; keys: string[] } | undefined {
  const keys: string[] = [];
  let json = "";
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') {
      const close = closingQuote(text, at);
      if (close <= at || close >= text.length) return undefined;
      if (depth === 1 && follows(COLON, text, close + 1)) keys.push(text.slice(at + 1, close).toLowerCase());
      json += text.slice(at, close + 1).replaceAll(/[\n\r\t]/g, (space) => JSON.stringify(space).slice(1, -1));
      at = close;
      continue;
    }
    if (character !== "," || !follows(CLOSER, text, at + 1)) json += character;
    if (character === "{") depth++;
    if (character === "}" && --depth === 0) return { json, end: at + 1, keys };
  }
  return undefined;
}

/** The top-level objects that have a verdict's keys. A nested object never counts as a verdict. */
function verdictObjects(text: string): ParsedReply<ValueMap[]> {
  const found: ValueMap[] = [];
  const opening = /\{\s*(?:["']|(?:reason|score|pass)\s*:)/gi;
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    const object = objectAt(text, match.index);
    if (!object) return { problem: "its JSON is not closed" };
    opening.lastIndex = object.end;
    const parsed = tryParseJson(object.json);
    if (!isMap(parsed)) {
      if (/\b(score|pass)["']?\s*:/i.test(object.json)) return { problem: "its JSON is not valid" };
      continue;
    }
    const keys = object.keys.filter((key) => VERDICT_KEYS.includes(key));
    if (new Set(keys).size < keys.length) return { problem: "it gives the score twice" };
    if (keys.length > 0)
      found.push(Object.fromEntries(Object.entries(parsed).map(([key, value]) => [key.toLowerCase(), value])));
  }
  return { value: found };
}

/** What follows a reasoning model's thoughts. Some servers drop the opening tag. */
function afterThinking(text: string, evidence: readonly string[]): string {
  const close = THOUGHTS_END.exec(text);
  const start = text.slice(0, close?.index);
  const opened = withoutThinking(start) !== start || /^<(think|thinking|reasoning)>/i.test(text);
  // A closing tag with no opening tag may be a quotation, and the text before it may be the real verdict.
  if (!opened && (/^(```\w*\s*)?\{/.test(text) || evidence.some((shown) => THOUGHTS_END.test(shown)))) return text;
  const answer = withoutThinking(text);
  if (answer !== text) return answer.trim();
  if (close) return text.slice(close.index + close[0].length).trim();
  // Thoughts that open after a few words, and never close, hold only drafts.
  const late = THOUGHTS_START.exec(text.split("{", 1)[0] ?? "");
  return opened || (late && !evidence.some((shown) => shown.includes(late[0]))) ? "" : text;
}

/** Removes spacing, quotes and escapes, which change when JSON is quoted or embedded in a string. */
const squash = (text: string): string => text.replaceAll(/\\+[nrt]?|[\s"']/g, "").toLowerCase();

function isQuoted(object: ValueMap, evidence: readonly string[]): boolean {
  const entries = Object.entries(object).map(([key, value]) => squash(`${key}:${asText(value)}`));
  return evidence.some((text) => entries.every((entry) => text.includes(entry)));
}

function bareScore(text: string): Value {
  const inner = /^```(?:\w*\n)?([^`]*)```$/.exec(text)?.[1] ?? text;
  return inner.trim().replace(/^(?:score|verdict)\s*:\s*/i, "");
}

/**
 * Parses a judge's reply, and rejects an ambiguous one. `interpret` turns an object with lower-case keys into a
 * verdict; a reply with no object is passed as `{score: text}`. `evidence` is the recorded text in the prompt: an
 * object that also appears there is a quotation or a successful prompt injection, never the judge's own verdict.
 */
export function readReply<T extends { score: Value }>(
  reply: string,
  evidence: readonly string[],
  interpret: (object: ValueMap) => ParsedReply<T>,
): ParsedReply<T> {
  const text = afterThinking(reply.trim(), evidence);
  if (text === "") return { problem: `it holds no answer, where ${FORM} was expected` };
  const objects = verdictObjects(text);
  if ("problem" in objects) return objects;
  if (objects.value.length === 0) {
    const bare = text.length <= 300 ? interpret({ score: bareScore(text) }) : undefined;
    return bare && "value" in bare ? bare : { problem: `it is not ${FORM}` };
  }

  const squashed = evidence.map(squash);
  let verdict: T | undefined;
  for (const object of objects.value) {
    if (isQuoted(object, squashed)) continue;
    const read = interpret(object);
    if ("problem" in read) return read;
    if (verdict && verdict.score !== read.value.score) return { problem: "it holds verdicts that conflict" };
    verdict = read.value;
  }
  return verdict
    ? { value: verdict }
    : { problem: "it only repeats JSON from the material under review, and has no verdict and reason of its own" };
}

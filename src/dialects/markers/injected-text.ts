import type { Message } from "../../trace/span.js";
import type { InjectedText } from "../dialect.js";
import { DIALECTS } from "../registry.js";

const MARKERS = DIALECTS.flatMap(({ markers }) => markers?.injected ?? []);
const literal = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const OPENING = new RegExp(`^(?:${MARKERS.map(({ opens }) => literal(opens)).join("|")})`, "m");

function injectedMessages(text: string, { from }: InjectedText): Message[] {
  if (typeof from === "string") return [{ role: "user", content: text, from }];
  return text.split(/\n(?=\[)/).map((content) => ({ role: "user", content, from: from(content) }));
}

function split(message: Message): Message[] {
  const pieces: Message[] = [];
  const addOwnWords = (content: string) =>
    content.trim() !== "" && pieces.push({ role: "user", content: content.trim() });
  let rest = message.content;
  for (let found = OPENING.exec(rest); found; found = OPENING.exec(rest)) {
    const [opens] = found;
    const marker = MARKERS.find((one) => one.opens === opens) as InjectedText;
    const closedAt = marker.closes === undefined ? -1 : rest.indexOf(marker.closes, found.index);
    const end = closedAt === -1 ? rest.length : closedAt + (marker.closes?.length ?? 0);
    addOwnWords(rest.slice(0, found.index));
    for (const piece of injectedMessages(rest.slice(found.index, end), marker)) pieces.push(piece);
    rest = rest.slice(end);
  }
  addOwnWords(rest);
  if (message.attachments) pieces.push({ role: "user", content: "", attachments: message.attachments });
  return pieces;
}

const holdsInjection = ({ role, from, content }: Message): boolean => role === "user" && !from && OPENING.test(content);

/** Moves what a framework wrote into user messages to messages of its own, which have `from`. */
export const withInjectionsMarked = (messages: Message[]): Message[] =>
  messages.some(holdsInjection)
    ? messages.flatMap((message) => (holdsInjection(message) ? split(message) : message))
    : messages;

import type { Message, Span } from "../../trace/span.js";
import type { InjectedText } from "../dialect.js";
import { DIALECTS } from "../registry.js";

const MARKERS = DIALECTS.flatMap(({ markers }) => markers?.injected ?? []);
const literal = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const patternOf = ({ opens, followedBy }: InjectedText): string =>
  literal(opens) + (followedBy ? `(?=${followedBy.source})` : "");

/** Finds the start of any of the markers. Group n + 1 captures marker n, and the group of an unused one cannot match. */
function openingFor(applies: (marker: InjectedText) => boolean): RegExp {
  return new RegExp(`^(?:${MARKERS.map((one) => `(${applies(one) ? patternOf(one) : "(?!)"})`).join("|")})`, "m");
}

const ANYWHERE = openingFor(({ onlyWith }) => !onlyWith);

/** Tells each span of a trace which markers count in it. A model call is often recorded apart from its framework. */
export function findInjectingFrameworks(spans: readonly Span[]): void {
  const present = MARKERS.filter(({ onlyWith }) => onlyWith && spans.some(onlyWith));
  if (present.length === 0) return;
  const opening = openingFor((marker) => !marker.onlyWith || present.includes(marker));
  for (const span of spans) span.injectedOpening = opening;
}

function injectedMessages(text: string, { from }: InjectedText): Message[] {
  if (typeof from === "string") return [{ role: "user", content: text, from }];
  return text.split(/\n(?=\[)/).map((content) => ({ role: "user", content, from: from(content) }));
}

function split(message: Message, opening: RegExp): Message[] {
  const pieces: Message[] = [];
  const addOwnWords = (content: string) =>
    content.trim() !== "" && pieces.push({ role: "user", content: content.trim() });
  let rest = message.content;
  for (let found = opening.exec(rest); found; found = opening.exec(rest)) {
    const marker = MARKERS[found.indexOf(found[0], 1) - 1] as InjectedText;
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

/** Moves what a framework wrote into a span's user messages to messages of its own, which have `from`. */
export function withInjectionsMarked(messages: Message[], { injectedOpening = ANYWHERE }: Span): Message[] {
  const holdsInjection = ({ role, from, content }: Message) =>
    role === "user" && !from && injectedOpening.test(content);
  return messages.some(holdsInjection)
    ? messages.flatMap((message) => (holdsInjection(message) ? split(message, injectedOpening) : message))
    : messages;
}

import type { Message } from "../message.js";

/** The request that one type of webhook expects. */
export interface WebhookFormat {
  /** Whether the webhook at this URL expects this format. */
  matches(url: URL): boolean;
  /** The JSON to post. It fits the service's limits, and the service shows the message's texts as they are. */
  body(message: Message, target: { url: URL; routingKey?: string }): object;
  /** The URL to post to, if it differs from the one that the service gives to its users. */
  endpoint?(url: URL): string;
  /** The error status that the body of a 2xx response reports, if any. */
  errorIn?(reply: string): number | undefined;
}

/** Puts an invisible word joiner into what a chat service would turn into a link or a mention by itself. */
export const unlinked = (text: string): string => text.replaceAll(/:(?=\/\/)|\bwww(?=\.)|@(?=\w)/gi, "$&\u2060");

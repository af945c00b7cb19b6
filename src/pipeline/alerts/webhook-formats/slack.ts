import type { Message } from "../message.js";
import { unlinked, type WebhookFormat } from "./format.js";

const MAX_BLOCK_TEXT_LENGTH = 3000;

const escaped = (text: string): string =>
  unlinked(text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"));

const link = (url: string, label: string): string => `<${url.replaceAll("&", "&amp;")}|${label}>`;

/** `text` for Slack and similar tools, and the same data as fields for programs. */
export function textAndFields({ headline, examples, fields }: Message): object {
  const lines = examples.map(({ url, label, reason }) => `• ${link(url, label)} ${escaped(reason)}`);
  return { text: [`${escaped(headline)} ${link(fields.url, "Open the rule")}`, ...lines].join("\n"), ...fields };
}

/** In `text`, Slack has no escape for `*`, `_`, `~` and backticks. It shows blocks instead, whose text can be plain. */
function blocksOf({ headline, examples, fields }: Message): object[] {
  const plain = (text: string) => ({
    type: "plain_text",
    text: unlinked(text).replaceAll("<", "<\u2060"),
    emoji: false,
  });
  const linked = (url: string, label: string) => ({ type: "mrkdwn", text: link(url, label), verbatim: true });
  const rows = [
    ...examples.map(({ url, label, reason }) => [linked(url, label), plain(reason)]),
    [linked(fields.url, "Open the rule")],
  ];
  return [
    { type: "section", text: plain(headline) },
    ...rows
      .map((row) => row.filter(({ text }) => text.trim() && text.length <= MAX_BLOCK_TEXT_LENGTH))
      .filter((elements) => elements.length > 0)
      .map((elements) => ({ type: "context", elements })),
  ];
}

const isSlack = ({ hostname, pathname }: URL): boolean =>
  /^hooks\.slack(-gov)?\.com$/.test(hostname) && pathname.startsWith("/services/");

export const slack: WebhookFormat = {
  matches: isSlack,
  // Not every service that accepts Slack's `text` accepts its blocks.
  body: (message, { url }) => ({ ...textAndFields(message), ...(isSlack(url) && { blocks: blocksOf(message) }) }),
};

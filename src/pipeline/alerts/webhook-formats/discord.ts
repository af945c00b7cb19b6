import { unlinked, type WebhookFormat } from "./format.js";

const HOST = /^((canary|ptb)\.)?discord(app)?\.com$/;
/** The same path with `/slack` at its end takes Slack's format. */
const PATH = /^\/api(\/v\d+)?\/webhooks\/\d+\/[^/]+\/?$/;
const MAX_DESCRIPTION_LENGTH = 4096;
const COLOR = { firing: 0xd1242f, resolved: 0x1a7f37 };

/** No text starts a line, so the marks of headings, lists and quotes need no escape. */
const escaped = (text: string): string => unlinked(text).replaceAll(/[\\*_~`|[\]<>:]/g, "\\$&");

const link = (url: string, label: string): string => `[${label}](${url.replaceAll("(", "%28").replaceAll(")", "%29")})`;

export const discord: WebhookFormat = {
  matches: ({ hostname, pathname }) => HOST.test(hostname) && PATH.test(pathname),

  body({ firing, headline, examples, fields }) {
    const lines = [
      link(fields.url, "Open the rule"),
      ...examples.map(({ url, label, reason }) => `• ${link(url, label)} ${escaped(reason)}`),
    ];
    // A line that does not fit is left out, because a cut could break a link or an escape.
    const description = lines.reduce(
      (text, line) => (text.length + 1 + line.length <= MAX_DESCRIPTION_LENGTH ? `${text}\n${line}` : text),
      escaped(headline),
    );
    return {
      embeds: [{ description, color: firing ? COLOR.firing : COLOR.resolved, timestamp: fields.time }],
      allowed_mentions: { parse: [] },
    };
  },

  endpoint(url) {
    // Without a version in the path, Discord has given Retry-After in milliseconds.
    if (HOST.test(url.hostname)) url.pathname = url.pathname.replace(/^\/api\/webhooks\//, "/api/v10/webhooks/");
    // Without `wait`, Discord reports success before it has saved the message.
    url.searchParams.set("wait", "true");
    return url.href;
  },
};

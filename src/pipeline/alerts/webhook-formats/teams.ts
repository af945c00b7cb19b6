import type { Message } from "../message.js";
import { unlinked, type WebhookFormat } from "./format.js";
import { textAndFields } from "./slack.js";

const CONNECTOR_HOST = /\.webhook\.office\.com$|^outlook\.office(365)?\.com$/;
const WORKFLOW_HOST = /\.(api\.powerplatform|logic\.azure)\.com$/;

const isWorkflow = ({ hostname, pathname }: URL): boolean =>
  WORKFLOW_HOST.test(hostname) && pathname.includes("/workflows/");

/** Unlike a TextBlock, a TextRun has no Markdown. It still expands `{{DATE(...)}}`, and `<at>` marks a mention. */
const run = (text: string, style: object = {}) => ({
  type: "TextRun",
  text: unlinked(text).replaceAll(/\{(?=\{)|<(?=[/\w])/g, "$&\u2060"),
  ...style,
});

const paragraph = (...inlines: object[]) => ({ type: "RichTextBlock", inlines });
const open = (url: string, title: string) => ({ type: "Action.OpenUrl", title, url });

/** A message's texts are short enough to keep the card under the limit of 28 KB. */
const cardOf = ({ firing, headline, examples, fields }: Message) => ({
  $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
  type: "AdaptiveCard",
  version: "1.2",
  body: [
    paragraph(run(headline, { weight: "bolder", color: firing ? "attention" : "good" })),
    ...examples.map(({ label, url, reason }) =>
      paragraph(run(label, { color: "accent", selectAction: open(url, "Open the trace") }), run(` ${reason}`)),
    ),
  ],
  actions: [open(fields.url, "Open the rule")],
});

/** Workflows and the older Office 365 connectors take the same message with an Adaptive Card. */
export const teams: WebhookFormat = {
  matches: (url) => isWorkflow(url) || CONNECTOR_HOST.test(url.hostname),
  body: (message, { url }) => ({
    // A user's own flow has the same kind of URL, and reads the fields instead of the card.
    ...(isWorkflow(url) && textAndFields(message)),
    type: "message",
    attachments: [
      { contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content: cardOf(message) },
    ],
  }),
  // A connector responds with 200 even when Teams throttles or rejects the message.
  errorIn(reply) {
    const status = /Microsoft Teams endpoint returned HTTP error (\d{3})/.exec(reply)?.[1];
    if (status) return Number(status);
    return reply.startsWith("Webhook message delivery failed") ? 502 : undefined;
  },
};

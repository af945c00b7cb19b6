import { hash } from "node:crypto";
import { unlinked, type WebhookFormat } from "./format.js";

const MAX_SUMMARY_BYTES = 1024;

/** PagerDuty passes the summary on to chat services. Counting bytes keeps it within the limit in any unit. */
function summaryOf(headline: string): string {
  const text = unlinked(headline);
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_SUMMARY_BYTES - Buffer.byteLength("…")));
  return read < text.length ? `${text.slice(0, read)}…` : text;
}

/** Events API v2. */
export const pagerduty: WebhookFormat = {
  matches: ({ hostname, pathname }) =>
    /^events\.(eu\.)?pagerduty\.com$/.test(hostname) && /^\/v2\/enqueue\/?$/.test(pathname),

  body({ firing, firedAt, headline, examples, fields }, { routingKey }) {
    // With the time in the key, a deployment cannot resolve the incident of another that has the same alert.
    const event = { routing_key: routingKey, dedup_key: `spanjudge-${hash("sha256", `${firedAt} ${fields.alert}`)}` };
    if (!firing) return { ...event, event_action: "resolve" };
    return {
      ...event,
      event_action: "trigger",
      payload: {
        summary: summaryOf(headline),
        source: "spanjudge",
        severity: "error",
        timestamp: fields.time,
        component: fields.rule,
        custom_details: fields,
      },
      links: [
        { href: fields.url, text: "Open the rule" },
        ...examples.map(({ url, label }) => ({ href: url, text: `Open the trace ${label}` })),
      ],
    };
  },
};

import type { AlertChange, Notice } from "../../../store/alerts/notice-queue.js";
import { clip } from "../../../util/value.js";
import type { WebhookFormat } from "./format.js";

const REASON_LENGTH = { text: 300, field: 2000 };

/**
 * Text that Slack shows as it is, on one line. Its three control characters are escaped, and an invisible word joiner
 * breaks up what it would turn into a link or a mention by itself.
 */
const plain = (text: string): string =>
  text
    .replaceAll(/[\s\p{Cc}]+/gu, " ")
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll(/:(?=\/\/)|\bwww(?=\.)|@(?=\w)/gi, "$&\u2060");

const link = (url: string, label: string): string => `<${url.replaceAll("&", "&amp;")}|${label}>`;

/** Rounded down, so that a rate just under its bound does not read as equal to it. */
const percent = (share: number): string => `${Math.floor(share * 1e6 + 1e-6) / 1e4}%`;

function duration(seconds: number): string {
  if (seconds % 3600 === 0) return `${seconds / 3600} h`;
  return seconds % 60 === 0 ? `${seconds / 60} min` : `${seconds} s`;
}

function finding(change: AlertChange): string {
  const { counts, pass_rate, state } = change;
  const window = duration(change.window_seconds);
  if ("on" in change) {
    const [noun, n] = [change.on === "fail" ? "failure" : "error", counts[change.on]];
    return state === "firing"
      ? `had ${n} ${noun}${n === 1 ? "" : "s"} within ${window}`
      : `had no ${noun} for ${window}`;
  }
  if (pass_rate === null) return `had no failure for ${window}`;
  const rate = `passed ${counts.pass} of ${counts.pass + counts.fail} (${percent(pass_rate)}) within ${window}`;
  return state === "firing" ? `${rate}, below ${percent(change.pass_rate_below)}` : rate;
}

/** The JSON that a webhook gets: `text` for Slack and similar tools, and the same data as fields for programs. */
export function noticeBody({ id, change, examples: scores }: Notice, publicUrl: string): string {
  const pages = `${new URL(publicUrl).href.replace(/\/*([?#].*)?$/, "").replaceAll("|", "%7C")}/#`;
  const url = `${pages}/rules/${encodeURIComponent(change.rule)}`;
  const examples = scores.map((score) => ({
    trace_id: score.trace_id,
    span_id: score.span_ids[0] ?? score.span_id,
    score_id: score.id,
    reason: clip(score.reason, REASON_LENGTH.field),
    url: `${pages}/traces/${score.trace_id}?score=${score.id}`,
  }));
  const subject = plain(change.service ? `${change.rule} in ${change.service}` : change.rule);
  const state = change.state === "firing" ? "is firing" : "is resolved";
  const text = [
    `Alert ${plain(change.alert)} ${state}: ${subject} ${finding(change)}. ${link(url, "Open the rule")}`,
    ...examples.map(
      (one) => `• ${link(one.url, one.trace_id.slice(0, 8))} ${plain(clip(one.reason, REASON_LENGTH.text))}`,
    ),
  ].join("\n");
  return JSON.stringify({ text, id, ...change, url, examples });
}

export const slack: WebhookFormat = { matches: () => true, body: noticeBody };

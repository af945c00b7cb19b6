import type { AlertChange, Notice } from "../../store/alerts/notice-queue.js";
import { clip } from "../../util/value.js";

const MAX_LENGTH = { service: 200, reasonInText: 300, reasonInField: 2000 };

/** What a notice says, in no service's format. Each text is one line of bounded length, and is not escaped. */
export interface Message {
  firing: boolean;
  firedAt: number;
  headline: string;
  /** The failures that fired the alert, each with a short label for its link. */
  examples: { label: string; url: string; reason: string }[];
  /** The same data as fields for programs. */
  fields: AlertChange & { id: string; url: string; reason?: string; examples: object[] };
}

const oneLine = (text: string): string => text.toWellFormed().replaceAll(/[\s\p{Cc}]+/gu, " ");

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
    if (change.on === "paused") return state === "firing" ? "is paused" : "is no longer paused";
    const [noun, n] = [change.on === "fail" ? "failure" : "error", counts[change.on]];
    return state === "firing"
      ? `had ${n} ${noun}${n === 1 ? "" : "s"} within ${window}`
      : `had no ${noun} for ${window}`;
  }
  if (pass_rate === null) return `had no failure for ${window}`;
  const rate = `passed ${counts.pass} of ${counts.pass + counts.fail} (${percent(pass_rate)}) within ${window}`;
  return state === "firing" ? `${rate}, below ${percent(change.pass_rate_below)}` : rate;
}

/** `publicUrl` is the base for links to the web app. */
export function messageOf(
  { id, change, firedAt, examples: scores }: Notice,
  publicUrl: string,
  pauseReason?: string,
): Message {
  const pages = `${new URL(publicUrl).href.replace(/\/*([?#].*)?$/, "").replaceAll("|", "%7C")}/#`;
  const url = `${pages}/rules/${encodeURIComponent(change.rule)}`;
  const examples = scores.map((score) => ({
    trace_id: score.trace_id,
    span_id: score.span_ids[0] ?? score.span_id,
    score_id: score.id,
    reason: clip(score.reason, MAX_LENGTH.reasonInField),
    url: `${pages}/traces/${score.trace_id}?score=${score.id}`,
  }));
  const reason = pauseReason && clip(pauseReason, MAX_LENGTH.reasonInField);
  const subject = change.service ? `${change.rule} in ${clip(change.service, MAX_LENGTH.service)}` : change.rule;
  const cause = reason ? ` ${clip(reason, MAX_LENGTH.reasonInText)}` : "";
  return {
    firing: change.state === "firing",
    firedAt,
    headline: oneLine(`Alert ${change.alert} is ${change.state}: ${subject} ${finding(change)}.${cause}`),
    examples: examples.map((one) => ({
      label: one.trace_id.slice(0, 8),
      url: one.url,
      reason: oneLine(clip(one.reason, MAX_LENGTH.reasonInText)),
    })),
    fields: { id, ...change, reason, url, examples },
  };
}
